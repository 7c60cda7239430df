package incident

import (
	_ "embed"
	"html/template"
	"io"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

//go:embed report.html
var pageSource string

var page = template.Must(template.New("report").Parse(pageSource))

func writeHTML(w io.Writer, r *adminv1.Report) error { return page.Execute(w, compose(r)) }
