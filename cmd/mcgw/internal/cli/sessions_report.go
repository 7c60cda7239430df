package cli

import (
	"errors"

	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

func sessionsReportCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report SESSION",
		Short: "Give the incident report: who was reached, who was missed, and why",
		Long: `Give the gateway's whole record of a session, live or released: who was missed and
why, who was reached and how fast, every version of the criteria, each user's spells,
and the timeline. It begins with any gaps in the record.

The CSV is one table that is safe to open in a spreadsheet. The HTML is one file to
print, which loads nothing else.`,
		Example: `  mcgw sessions report k3v7q2m4x6ab | less
  mcgw sessions report k3v7q2m4x6ab --output html > flood.html
  mcgw sessions report k3v7q2m4x6ab --output csv > flood.csv`,
		Args: cobra.ExactArgs(1),
	}
	// This hides the --output of the other commands, which has only two formats.
	output := new(reportOutput("text"))
	cmd.Flags().VarP(output, "output", "o", "text for people, json for scripts, csv for a spreadsheet, html to print")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("output",
		cobra.FixedCompletions([]string{"text", "json", "csv", "html"}, cobra.ShellCompDirectiveNoFileComp)))
	cmd.RunE = d.run(func(c call, args []string) error {
		if c.json = *output == "json"; c.json {
			report, err := c.client.GetReport(c.ctx, &adminv1.GetReportRequest{SessionId: args[0]})
			if err != nil {
				return err
			}
			return c.print("", report)
		}
		file, err := c.client.ExportReport(c.ctx, &adminv1.ExportReportRequest{SessionId: args[0], Format: documents[*output]})
		if err != nil {
			return err
		}
		_, err = cmd.OutOrStdout().Write(file.GetData())
		return err
	})
	return cmd
}

// reportOutput is the value of a report's --output.
type reportOutput string

var documents = map[reportOutput]adminv1.ReportFormat{
	"text":  adminv1.ReportFormat_REPORT_FORMAT_TEXT,
	"table": adminv1.ReportFormat_REPORT_FORMAT_TEXT, // As the other commands call it.
	"csv":   adminv1.ReportFormat_REPORT_FORMAT_CSV,
	"html":  adminv1.ReportFormat_REPORT_FORMAT_HTML,
}

func (o *reportOutput) String() string { return string(*o) }
func (o *reportOutput) Type() string   { return "text|json|csv|html" }

func (o *reportOutput) Set(value string) error {
	if _, known := documents[reportOutput(value)]; !known && value != "json" {
		return errors.New("use text, json, csv or html")
	}
	*o = reportOutput(value)
	return nil
}
