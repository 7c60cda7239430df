package admintest

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
)

// admit gives system a one more token, and returns a client that has it.
func (w world) admit(token config.Token) *adminclient.Client {
	w.Helper()
	secret := strings.Repeat(token.Name, 16)
	token.File = filepath.Join(w.TempDir(), "token")
	w.must(os.WriteFile(token.File, []byte(secret), 0o600))
	cfg := &w.a.Gateways[0].Config
	cfg.Admin.Tokens = append(cfg.Admin.Tokens, token)
	w.must(w.a.Reload(w.Context()))
	client, err := adminclient.New(adminclient.Options{URL: w.a.Admin.URL(), Token: secret})
	w.must(err)
	w.Cleanup(client.Close)
	return client
}

func TestATokenThatExpiresCutsItsStreamAndSaysWhy(t *testing.T) {
	w := newWorld(t, nil)
	end := time.Now().Add(4 * time.Second).UTC().Truncate(time.Second)
	client := w.admit(config.Token{Name: "shift", Role: config.RoleViewer, Expires: end.Format(time.RFC3339)})
	events, err := client.WatchEvents(t.Context(), &adminv1.WatchEventsRequest{})
	for err == nil {
		_, err = events.Recv()
	}
	if time.Now().Before(end) {
		t.Errorf("the stream ended before the token did: %v", err)
	}
	_, err = client.GetStatus(t.Context(), &adminv1.GetStatusRequest{})
	if !refusal.Is(err, refusal.Unauthenticated) || !strings.Contains(err.Error(), "expired at "+end.Format(time.RFC3339)) {
		t.Errorf("an expired token gives %v", err)
	}
}

func TestATokenThatIsDeniedPositionsGetsNeitherThemNorDistances(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.History.Positions = true })
	session, elsewhere := w.start(w.a, mcptt, medicsWithin(3), ""), medicsWithin(1)
	elsewhere.GetAreas()[0].GetCircle().Latitude = new(51.0)
	operator := w.admit(config.Token{Name: "desk", Role: config.RoleOperator, HidePositions: true})
	preview := &adminv1.PreviewCriteriaRequest{SessionId: session, Criteria: elsewhere}

	// The latitudes are those of near and far, and no area has them.
	telltale := regexp.MustCompile(`50\.0089|50\.0449|km outside|km away`)
	ctx := t.Context()
	for name, ask := range map[string]func(*adminclient.Client) (proto.Message, error){
		"users": func(c *adminclient.Client) (proto.Message, error) {
			return c.ListUsers(ctx, &adminv1.ListUsersRequest{})
		},
		"a user": func(c *adminclient.Client) (proto.Message, error) {
			return c.GetUser(ctx, &adminv1.GetUserRequest{User: "far"})
		},
		"participants": func(c *adminclient.Client) (proto.Message, error) {
			return c.ListParticipants(ctx, &adminv1.ListParticipantsRequest{SessionId: session})
		},
		"an explanation": func(c *adminclient.Client) (proto.Message, error) {
			return c.ExplainUser(ctx, &adminv1.ExplainUserRequest{SessionId: session, User: "far"})
		},
		"a preview": func(c *adminclient.Client) (proto.Message, error) { return c.PreviewCriteria(ctx, preview) },
		"a start": func(c *adminclient.Client) (proto.Message, error) {
			return c.StartSession(ctx, &adminv1.StartSessionRequest{Setup: &adhocv1.Setup{Service: mcptt, Initiator: "chief", Criteria: elsewhere}})
		},
		"a report": func(c *adminclient.Client) (proto.Message, error) {
			return c.GetReport(ctx, &adminv1.GetReportRequest{SessionId: session})
		},
		"an export": func(c *adminclient.Client) (proto.Message, error) {
			return c.ExportReport(ctx, &adminv1.ExportReportRequest{SessionId: session, Format: adminv1.ReportFormat_REPORT_FORMAT_CSV})
		},
	} {
		// The one who may see comes second, so that nothing may have been erased for good.
		for i, client := range []*adminclient.Client{operator, w.a.Admin} {
			reply, err := ask(client)
			w.must(err)
			if tells := telltale.MatchString(fmt.Sprint(reply)); tells != (i == 1) {
				t.Errorf("%s, for the client that may see: %v; tells where users are: %v\n%v", name, i == 1, tells, reply)
			}
		}
	}

	backup, err := operator.Backup(ctx, &adminv1.BackupRequest{})
	if err == nil {
		_, err = backup.Recv()
	}
	w.refused("a backup", err, refusal.NotAuthorized)
	viewer := w.admit(config.Token{Name: "wall", Role: config.RoleViewer, HidePositions: true})
	_, err = viewer.PreviewCriteria(ctx, preview)
	w.refused("a viewer's preview of an area", err, refusal.NotAuthorized)
	_, err = viewer.PreviewCriteria(ctx, &adminv1.PreviewCriteriaRequest{Service: mcptt, Criteria: &adhocv1.Criteria{Text: "circle=50.0449 7 50"}})
	w.refused("a viewer's preview of an area that is written as text", err, refusal.NotAuthorized)
	w.did(viewer.PreviewCriteria(ctx, &adminv1.PreviewCriteriaRequest{Service: mcptt, Criteria: &adhocv1.Criteria{Attributes: elsewhere.GetAttributes()}}))
}
