package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcgw.example/mcgw/api/owner"
)

// run returns all that a command prints, and its error.
func run(ctx context.Context, args ...string) (string, error) {
	var out strings.Builder
	root := Root()
	root.SetOut(&out)
	root.SetErr(&out)
	root.SetArgs(args)
	err := root.ExecuteContext(ctx)
	return out.String(), err
}

func mustRun(t *testing.T, args ...string) string {
	t.Helper()
	out, err := run(t.Context(), args...)
	if err != nil {
		t.Fatalf("mcgw %s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return out
}

// install sets a gateway up in dir as the installed one, and moves to an empty folder.
func install(t *testing.T, dir string, flags ...string) (printed string) {
	t.Chdir(t.TempDir())
	t.Setenv("MCGW_CONFIG", "")
	was := installedConfig
	t.Cleanup(func() { installedConfig = was })
	installedConfig = filepath.Join(dir, "mcgw.yaml")
	return mustRun(t, append([]string{"init", "--dir", dir, "--port", "0", "--federation.advertise", "127.0.0.1:1"}, flags...)...)
}

func TestInitInTheInstalledFolderSaysWhatTheUnitNeeds(t *testing.T) {
	if out := install(t, t.TempDir()); !strings.Contains(out, "systemctl enable") || !strings.Contains(out, "set storage.dir") {
		t.Errorf("with the journal beside the config, it says %s", out)
	}
	if out := install(t, t.TempDir(), "--storage.dir", "/var/lib/mcgw"); strings.Contains(out, "warning") {
		t.Errorf("with the journal elsewhere, it says %s", out)
	}
	if out := mustRun(t, "init"); strings.Contains(out, "systemctl") {
		t.Errorf("in another folder, it says %s", out)
	}
}

func TestCommandsReadTheInstalledConfigButChangeItOnlyIfItIsNamed(t *testing.T) {
	install(t, t.TempDir())
	for _, command := range []string{"config check", "certs inspect", "partners export"} {
		mustRun(t, strings.Fields(command)...)
	}
	if _, err := run(t.Context(), "partners", "check"); err == nil || !strings.Contains(err.Error(), "has no partners") {
		t.Errorf("partners check: %v", err)
	}
	for _, command := range []string{
		"serve", "sim", "restore x", "tokens add ann", "tokens revoke viewer", "partners add x", "partners remove b",
		"certs issue x --name x.example", "certs renew", "certs renew x.crt", "certs revoke x.crt", "certs rotate start",
	} {
		if _, err := run(t.Context(), strings.Fields(command)...); err == nil || !strings.HasSuffix(err.Error(), "give --config "+installedConfig) {
			t.Errorf("%s: %v", command, err)
		}
	}
}

func TestAClientThatCannotReadTheAdminSectionSaysHowToGetIn(t *testing.T) {
	dir := t.TempDir()
	install(t, dir)
	if err := os.WriteFile(installedConfig, []byte("admin: {lisen: 127.0.0.1:1}"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := run(t.Context(), "status")
	if err == nil || !strings.Contains(err.Error(), "admin.lisen") || !strings.Contains(err.Error(), "--token-file "+dir+"/tokens/operator.token") {
		t.Errorf("got %v", err)
	}
}

func TestTheCheckWarnsOfATokenFileThatHoldsMoreThanTheToken(t *testing.T) {
	dir := t.TempDir()
	install(t, dir)
	for text, warned := range map[string]bool{"0123456789abcdef\r\n": false, "# Ann's\n0123456789abcdef": true, "\u200b0123456789abcdef": true} {
		if err := os.WriteFile(filepath.Join(dir, "tokens", "viewer.token"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if out := mustRun(t, "config", "check"); strings.Contains(out, "warning: admin.tokens[1].file") != warned {
			t.Errorf("of %q, it says %s", text, out)
		}
	}
}

func TestAGatewayThatRootRanLeavesItsFilesToTheFoldersOwner(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
	dir := t.TempDir()
	data := filepath.Join(dir, "data")
	if err := errors.Join(os.Chown(dir, 4711, 4712), owner.MkdirAll(data, 0o700), os.WriteFile(filepath.Join(data, "roots"), nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	install(t, dir)
	t.Setenv("MCGW_LOG_AUDIT_FILE", "audit.log")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error)
	go func() {
		root := Root()
		root.SetErr(io.Discard)
		root.SetArgs([]string{"serve", "--config", installedConfig})
		ended <- root.ExecuteContext(ctx)
	}()
	for tick := time.Tick(10 * time.Millisecond); ctx.Err() == nil; {
		select {
		case err := <-ended:
			t.Fatalf("the gateway ended by itself: %v", err)
		case <-tick:
			if _, err := os.Stat(filepath.Join(data, "journal.db")); err == nil {
				stop()
			}
		}
	}
	if err := <-ended; err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(data, "*"))
	for _, file := range append(files, filepath.Join(dir, "audit.log")) {
		_, err := os.Stat(file)
		if uid, _, _ := owner.Of(file); err != nil || (uid == 0) != (filepath.Base(file) == "roots") {
			t.Errorf("%s belongs to %d: %v", file, uid, err)
		}
	}
}
