package contracttest

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/scenario"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway"
	"mcgw.example/mcgw/gateway/config"
)

// Each folder format-N has what a release wrote: a config, a data directory and
// a backup, and as expected.json what that release showed when it opened them.
// Recording fills a folder that is empty, and never touches one that is not.
func TestWhatAReleaseStoredOpensWhole(t *testing.T) {
	releases := must(filepath.Glob(filepath.Join(root, "testdata", "release", "format-*")))
	if len(releases) == 0 {
		t.Fatal("there is no release to open")
	}
	for _, release := range releases {
		if *record && len(must(os.ReadDir(release))) == 0 {
			recordRelease(t, release)
		}
		var want any
		must(0, json.Unmarshal(must(os.ReadFile(filepath.Join(release, "expected.json"))), &want))

		t.Run(filepath.Base(release)+"/data", func(t *testing.T) {
			dir := install(t, release)
			must(0, os.Mkdir(filepath.Join(dir, "data"), 0o700))
			for _, file := range must(filepath.Glob(filepath.Join(release, "data", "*.gz"))) {
				name := filepath.Join(dir, "data", strings.TrimSuffix(filepath.Base(file), ".gz"))
				must(0, os.WriteFile(name, must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(file))))))), 0o600))
			}
			contains(t, "", show(t, dir, nil), want)
		})
		t.Run(filepath.Base(release)+"/backup", func(t *testing.T) {
			dir := install(t, release)
			mcgw(t, "restore", "--config", filepath.Join(dir, "mcgw.yaml"), filepath.Join(release, "backup"))
			contains(t, "", show(t, dir, nil), withoutPartnerResults(want))
		})
	}
}

// withoutPartnerResults leaves out the one thing that a restore drops on
// purpose: a partner evaluates again, so that its old answer is not taken for news.
func withoutPartnerResults(shown any) any {
	for _, entry := range shown.(map[string]any) {
		fields, _ := entry.(map[string]any)
		if session, ok := fields["session"].(map[string]any); ok && session["role"] == "ROLE_PARTNER" {
			delete(session["systems"].([]any)[0].(map[string]any), "result")
		}
	}
	return shown
}

func mcgw(t *testing.T, args ...string) []byte {
	t.Helper()
	var out, complaints bytes.Buffer
	cmd := cli.Root()
	cmd.SetArgs(args)
	cmd.SetOut(&out)
	cmd.SetErr(&complaints)
	if err := cmd.ExecuteContext(t.Context()); err != nil {
		t.Fatalf("mcgw %v: %v\n%s", args, err, &complaints)
	}
	return out.Bytes()
}

// install sets up system a with a partner b, as an operator would. No key is
// committed, so they are new; the config is the release's, if one is given.
func install(t *testing.T, release string) (dir string) {
	dir, partner := t.TempDir(), t.TempDir()
	mcgw(t, "init", "--dir", dir, "--id", "a")
	mcgw(t, "init", "--dir", partner, "--id", "b", "--port", "8443")
	card, file := filepath.Join(partner, "card"), filepath.Join(dir, "mcgw.yaml")
	must(0, os.WriteFile(card, mcgw(t, "partners", "export", "--config", filepath.Join(partner, "mcgw.yaml")), 0o600))
	mcgw(t, "partners", "add", "--config", file, card)
	if release != "" {
		must(0, os.WriteFile(file, must(os.ReadFile(filepath.Join(release, "mcgw.yaml"))), 0o600))
	}
	return dir
}

// show runs the gateway in dir with its timers stilled, and returns its config
// and all that its admin API shows. If backup is set, it gets a backup.
func show(t *testing.T, dir string, backup io.Writer) (shown any) {
	cfg := must(config.Load(filepath.Join(dir, "mcgw.yaml"), nil))
	all := map[string]any{"config": json.RawMessage(bytes.ReplaceAll(must(json.Marshal(cfg)), []byte(dir), nil))}

	const century, anyPort = 100 * 365 * 24 * time.Hour, "127.0.0.1:0"
	silentPartner := must(new(net.ListenConfig).Listen(t.Context(), "tcp", anyPort))
	defer silentPartner.Close()
	cfg.Partners[0].Addresses = []string{silentPartner.Addr().String()}
	cfg.Federation.Listen, cfg.Local.Listen, cfg.Local.RESTListen, cfg.Admin.Listen = anyPort, anyPort, "", anyPort
	cfg.Storage.Retention, cfg.Policy.Lease, cfg.Policy.PartnerTimeout, cfg.Policy.MaxParticipants = century, century, century/2, 5
	cfg.Policy.AcknowledgeTimeout = century
	g := must(gateway.New(cfg, slog.New(slog.DiscardHandler)))
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	stopped := make(chan error, 1)
	go func() { stopped <- g.Run(ctx); stop() }()
	defer func() { stop(); must(0, <-stopped) }()

	client := must(adminclient.New(adminclient.Options{URL: "http://" + g.Addresses().Admin, Token: must(cfg.Admin.Tokens[0].Read())}))
	defer client.Close()
	for range time.Tick(5 * time.Millisecond) {
		if status := must(client.GetStatus(ctx, &adminv1.GetStatusRequest{})); status.GetReady() && status.GetEvaluatingSessions() == 0 {
			break
		}
	}
	all["users"] = encode(client.Users(ctx, &adminv1.ListUsersRequest{}))
	for _, s := range must(adminclient.Collect(client.Sessions(ctx, &adminv1.ListSessionsRequest{}))) {
		id := s.GetSessionId()
		all[id] = map[string]any{
			"session":      json.RawMessage(must(protojson.Marshal(must(client.GetSession(ctx, &adminv1.GetSessionRequest{SessionId: id, IncludeCriteria: true}))))),
			"participants": encode(client.Participants(ctx, &adminv1.ListParticipantsRequest{SessionId: id})),
			"events":       encode(client.Events(ctx, &adminv1.ListEventsRequest{SessionId: id})),
		}
	}
	if backup != nil {
		stream := must(client.Backup(ctx, &adminv1.BackupRequest{}))
		for piece, err := stream.Recv(); !errors.Is(err, io.EOF); piece, err = stream.Recv() {
			must(backup.Write(must(piece, err).GetData()))
		}
	}
	must(0, json.Unmarshal(must(json.Marshal(all)), &shown))
	return shown
}

func encode[M proto.Message](items iter.Seq2[M, error]) (all []json.RawMessage) {
	for item, err := range items {
		if p, ok := any(item).(*adminv1.Participant); ok && err == nil {
			p.PositionStale = false // Positions are not stored.
		}
		all = append(all, must(protojson.Marshal(must(item, err))))
	}
	return all
}

// contains checks that got has all of want. It may have more: fields that came
// later, and the events of a restore.
func contains(t *testing.T, path string, got, want any) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for key, value := range want {
			contains(t, path+"."+key, fields[key], value)
		}
	case []any:
		items, _ := got.([]any)
		if len(items) < len(want) || len(items) > len(want) && !strings.HasSuffix(path, ".events") {
			t.Errorf("%s has %d items, and had %d", path, len(items), len(want))
			return
		}
		for i, value := range want {
			contains(t, fmt.Sprintf("%s[%d]", path, i), items[i], value)
		}
	default:
		if got != want {
			t.Errorf("%s is %v, and was %v", path, got, want)
		}
	}
}

func recordRelease(t *testing.T, release string) {
	played := t.TempDir()
	history := must(scenario.Parse(must(os.ReadFile(filepath.Join(release, "..", "history.yaml")))))
	must(0, history.Run(t.Context(), scenario.Options{Dir: played, Timeout: time.Minute}))

	dir := install(t, "")
	must(0, os.CopyFS(filepath.Join(dir, "data"), os.DirFS(filepath.Join(played, "a", "data"))))
	var backup bytes.Buffer
	files := map[string][]byte{
		"expected.json": append(must(json.MarshalIndent(show(t, dir, &backup), "", " ")), '\n'),
		"mcgw.yaml":     must(os.ReadFile(filepath.Join(dir, "mcgw.yaml"))),
	}
	files["backup"] = backup.Bytes()
	for _, file := range must(filepath.Glob(filepath.Join(dir, "data", "*"))) {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		must(w.Write(must(os.ReadFile(file))))
		must(0, w.Close())
		files[filepath.Join("data", filepath.Base(file)+".gz")] = packed.Bytes()
	}
	must(0, os.Mkdir(filepath.Join(release, "data"), 0o755))
	for name, content := range files {
		must(0, os.WriteFile(filepath.Join(release, name), content, 0o644))
	}
}
