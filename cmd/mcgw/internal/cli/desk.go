package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/report"
)

// desk holds the flags of the commands that ask a gateway and report its answer.
type desk struct {
	admin  *adminOptions
	output *outputFormat
}

func deskFlags(cmd *cobra.Command) desk { return desk{adminFlags(cmd), outputFlag(cmd)} }

// call is one run of such a command.
type call struct {
	ctx     context.Context
	cmd     *cobra.Command
	client  *adminclient.Client
	json    bool
	timeout time.Duration
}

func (d desk) run(body func(c call, args []string) error) func(*cobra.Command, []string) error {
	return d.admin.run(func(cmd *cobra.Command, args []string, client *adminclient.Client) error {
		if err := body(call{cmd.Context(), cmd, client, *d.output == outputJSON, d.admin.timeout}, args); err != nil {
			return printableError{err}
		}
		return nil
	})
}

// printableError is an error that may quote a user or a partner.
type printableError struct{ error }

func (e printableError) Error() string { return report.Text(e.error.Error()) }
func (e printableError) Unwrap() error { return e.error }

// print prints an answer: the text for people, or the messages as one JSON object.
func (c call) print(text string, messages ...proto.Message) (err error) {
	if c.json {
		if text, err = report.JSON(messages...); err != nil {
			return err
		}
	}
	return c.write(text)
}

func (c call) write(text string) error {
	_, err := io.WriteString(c.cmd.OutOrStdout(), text)
	return err
}

// warn prints warnings that may hold anybody's text.
func (c call) warn(warnings []string) {
	for _, warning := range warnings {
		warn(c.cmd, report.Text(warning))
	}
}

// warn prints warnings as they are.
func warn(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", warning)
	}
}

// partly says what was done and what fell short, if anything did.
func partly(done string, shortfalls []string) error {
	if len(shortfalls) == 0 {
		return nil
	}
	return &exitError{exitPartly, fmt.Errorf("%s, but %s", done, strings.Join(shortfalls, ", and "))}
}
