package admintest

import (
	"encoding/csv"
	"io"
	"net/http"
	"strings"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

func (w world) exported(from *rig.System, session string, format adminv1.ReportFormat) string {
	w.Helper()
	file, err := from.Admin.ExportReport(w.Context(), &adminv1.ExportReportRequest{SessionId: session, Format: format})
	w.must(err)
	return string(file.GetData())
}

// exportedColumn returns one column of a report's CSV, for the records of one kind.
func (w world) exportedColumn(from *rig.System, session, record, column string) (cells []string) {
	w.Helper()
	rows, err := csv.NewReader(strings.NewReader(w.exported(from, session, adminv1.ReportFormat_REPORT_FORMAT_CSV))).ReadAll()
	w.must(err)
	index := map[string]int{}
	for i, name := range rows[0] {
		index[name] = i
	}
	for _, row := range rows {
		if row[index["record"]] == record {
			cells = append(cells, row[index[column]])
		}
	}
	return cells
}

func TestAnExportedReportSaysWhoWasMissedWhileALinkWasDown(t *testing.T) {
	w := newWorld(t, nil)
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	w.equal("reached, by the partner's report", w.exportedColumn(w.b, session, "reached", "user"), ids("near@b"))
	w.cut()
	w.add(session, "far@b", true)
	w.release(session)

	w.equal("missed", w.exportedColumn(w.a, session, "missed", "user"), ids("far@b"))
	w.equal("why", w.exportedColumn(w.a, session, "missed", "obstacle"), []string{"link_down"})
	w.equal("shortfalls", w.exportedColumn(w.a, session, "shortfall", "system"), []string{"b"})
	w.equal("how many were reached", len(w.exportedColumn(w.a, session, "reached", "user")), 3)
	for _, format := range []adminv1.ReportFormat{adminv1.ReportFormat_REPORT_FORMAT_TEXT, adminv1.ReportFormat_REPORT_FORMAT_HTML} {
		_, missed, _ := strings.Cut(w.exported(w.a, session, format), "they were never in it")
		missed, _, _ = strings.Cut(missed, "Shortfalls")
		if !strings.Contains(missed, id("far@b")) || !strings.Contains(missed, "the link to system b is down") || strings.Contains(missed, "near@") {
			t.Errorf("%v says that these were missed: %s", format, missed)
		}
	}
}

func TestCriteriaThatLookLikeCodeAreExportedAsText(t *testing.T) {
	w := newWorld(t, nil)
	criteria := &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: "=1+1", Values: []string{"<script>alert(1)</script>"}}}}
	session := w.start(w.a, mcptt, criteria, "")
	for _, system := range []*rig.System{w.a, w.b} {
		w.equal("the cell", w.exportedColumn(system, session, "criteria", "detail"), []string{`'=1+1 is "<script>alert(1)</script>"`})
		if page := w.exported(system, session, adminv1.ReportFormat_REPORT_FORMAT_HTML); strings.Contains(page, "<script") ||
			!strings.Contains(page, "&lt;script&gt;alert(1)") {
			t.Errorf("the page of %s:\n%s", system.ID, page)
		}
	}
}

func TestAViewerGetsAReportAsAFileThatABrowserWillNotRun(t *testing.T) {
	w := newWorld(t, nil)
	session := w.start(w.a, mcptt, nil, "near@a")
	for format, want := range map[string]struct{ contentType, extension, start string }{
		"TEXT": {"text/plain", "txt", "Incident report on session " + session},
		"CSV":  {"text/csv", "csv", "\ufeffsession,record,"},
		"HTML": {"text/html", "html", "<!DOCTYPE html>"},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet,
			w.a.Admin.URL()+"/v1/sessions/"+session+"/report:export?format=REPORT_FORMAT_"+format, nil)
		w.must(err)
		request.Close = true
		request.Header.Set("Authorization", "Bearer "+w.a.ViewerToken)
		response, err := http.DefaultClient.Do(request)
		w.must(err)
		body, err := io.ReadAll(response.Body)
		w.must(err)
		w.must(response.Body.Close())

		header := response.Header.Get
		w.equal("type", header("Content-Type"), want.contentType+"; charset=utf-8")
		w.equal("name", header("Content-Disposition"), "attachment; filename=incident-"+session+"-a."+want.extension)
		w.equal("sniffing and caching", header("X-Content-Type-Options")+" "+header("Cache-Control"), "nosniff no-store")
		if policy := header("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || !strings.HasSuffix(policy, "; sandbox") {
			t.Errorf("the policy is %q", policy)
		}
		if !strings.HasPrefix(string(body), want.start) {
			t.Errorf("%s begins %.80q", format, body)
		}
	}
	for _, format := range []adminv1.ReportFormat{0, 9} {
		_, err := w.a.Admin.ExportReport(t.Context(), &adminv1.ExportReportRequest{SessionId: session, Format: format})
		w.refused("no such format", err, refusal.Invalid)
	}
	_, err := w.a.Admin.ExportReport(t.Context(), &adminv1.ExportReportRequest{SessionId: "none", Format: adminv1.ReportFormat_REPORT_FORMAT_CSV})
	w.refused("no such session", err, refusal.UnknownSession)
}
