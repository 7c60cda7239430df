package admin

import (
	"bytes"
	"context"
	"fmt"

	"google.golang.org/genproto/googleapis/api/httpbody"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/incident"
	"mcgw.example/mcgw/gateway/internal/rest"
)

// ExportReport implements AdminService.
func (s *Service) ExportReport(ctx context.Context, req *adminv1.ExportReportRequest) (*httpbody.HttpBody, error) {
	format, known := incident.Formats[req.GetFormat()]
	if !known {
		return nil, refusal.New(refusal.Invalid, "format must be REPORT_FORMAT_TEXT, REPORT_FORMAT_CSV or REPORT_FORMAT_HTML")
	}
	report, err := s.GetReport(ctx, &adminv1.GetReportRequest{SessionId: req.GetSessionId()})
	if err != nil {
		return nil, err
	}
	var file bytes.Buffer
	if err := format.Write(&file, access.AsSeenBy(access.CallerOf(ctx), report)); err != nil {
		return nil, err
	}
	name := fmt.Sprintf("incident-%s-%s.%s", report.GetSession().GetSessionId(), report.GetSystem(), format.Extension)
	return rest.File(ctx, name, format.ContentType, file.Bytes())
}
