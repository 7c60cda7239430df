// Package incident writes the report on a session as a document: text, CSV or
// one printable HTML file. Whatever a user or a partner wrote stays text in a
// terminal, a spreadsheet and a browser. The cost is linear in the report's size.
//
// Text and HTML are two layouts of one [document]. CSV is for filtering rather
// than reading, and so has a shape of its own.
package incident

import (
	"io"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Format is one kind of document.
type Format struct {
	ContentType string
	// Extension ends the file's name, and has no dot.
	Extension string
	Write     func(io.Writer, *adminv1.Report) error
}

// Formats holds every format that the API names.
var Formats = map[adminv1.ReportFormat]Format{
	adminv1.ReportFormat_REPORT_FORMAT_TEXT: {"text/plain; charset=utf-8", "txt", writeText},
	adminv1.ReportFormat_REPORT_FORMAT_CSV:  {"text/csv; charset=utf-8", "csv", writeCSV},
	adminv1.ReportFormat_REPORT_FORMAT_HTML: {"text/html; charset=utf-8", "html", writeHTML},
}
