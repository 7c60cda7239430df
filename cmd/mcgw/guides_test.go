package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
)

// step is one line of a guide's sh blocks.
type step struct {
	folder, line string
	// shows has a pattern for each line of the text block that follows it.
	shows []*regexp.Regexp
}

var (
	codeBlock   = regexp.MustCompile("(?ms)^```(sh|text)\n(.*?)^```")
	fingerprint = regexp.MustCompile(`Fingerprint: (.+\n)`)
	// onlyLooks matches what a reader would run again if it came too early.
	onlyLooks = regexp.MustCompile(`^(sleep 1; )?(mcgw (partners check|status|sessions list)|cat \S+)$`)
)

func commandsOf(page string) (commands []*step) {
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		folder := ""
		for line := range strings.SplitSeq(strings.TrimSpace(block[2]), "\n") {
			if block[1] == "text" {
				pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.Join(strings.Fields(line), " ")), " ", " +")
				last := commands[len(commands)-1]
				last.shows = append(last.shows, regexp.MustCompile("(?m)^ *"+strings.ReplaceAll(pattern, "…", ".*")+"$"))
			} else if name, is := strings.CutPrefix(line, "# In "); is {
				folder = name
			} else {
				commands = append(commands, &step{folder: folder, line: line})
			}
		}
	}
	return commands
}

// fourFreePorts returns the first of them. They lie below those of rigs and of the kernel.
func fourFreePorts(t *testing.T, from int) int {
	free := func(port int) bool {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", fmt.Sprint("127.0.0.1:", port))
		return err == nil && listener.Close() == nil
	}
	for range 100 {
		if port := from + rand.N(900); free(port) && free(port+1) && free(port+2) && free(port+3) {
			return port
		}
	}
	t.Fatal("there are no four free ports in a row")
	return 0
}

// guide returns a page of the manual, with free ports from a range of 2,000 in place of its own.
func guide(t *testing.T, name string, from int) string {
	text, err := os.ReadFile(filepath.Join("..", "..", "docs", name))
	if err != nil {
		t.Fatal(err)
	}
	var ports []string
	for written, free := range map[int]int{7443: fourFreePorts(t, from), 8443: fourFreePorts(t, from+1000)} {
		for i := range 4 {
			ports = append(ports, fmt.Sprint(written+i), fmt.Sprint(free+i))
		}
	}
	return strings.NewReplacer(ports...).Replace(string(text))
}

// follow runs all of a page's commands as one script, and checks what they print, in order.
func follow(t *testing.T, page string, shows ...string) {
	var script string
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		if block[1] == "sh" {
			script += block[2]
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-exc", script+"wait\n")
	shell.Dir, shell.SysProcAttr = t.TempDir(), &syscall.SysProcAttr{Setpgid: true}
	shell.Env = append(os.Environ(), "PATH="+toolPath(t))
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
	output, err := shell.CombinedOutput()
	if err != nil || !regexp.MustCompile("(?s)"+strings.Join(shows, ".*")).Match(output) || bytes.Contains(output, []byte(`"refusal"`)) {
		t.Errorf("%v; want %q in:\n%s", err, shows, output)
	}
}

func TestAnMCServerCanBeMadeOfCurlAsTheGuideShows(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("curl"); err != nil && os.Getenv("CI") == "" {
		t.Skip("curl is not installed")
	}
	follow(t, guide(t, "mc-server.md", 3000), `sip:bob@a.example is in the session`, `:release`, `"refused":\[\]`)
}

func TestASIPServerGetsATestCallAsTheGuideShows(t *testing.T) {
	t.Parallel()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	gateway := fmt.Sprint("127.0.0.1:", fourFreePorts(t, 9000))
	server := sipsim.Start(sipsim.Config{Listener: listener, Gateways: []string{gateway}, Domain: "a.example"})
	defer server.Close()
	page := strings.NewReplacer("127.0.0.1:5070", gateway, "127.0.0.1:5060", listener.Addr().String()).Replace(guide(t, "sip.md", 8000))
	follow(t, page, `sip:bob@a.example is in the session`, `INVITE: 200 OK`)
	if rung := server.Rung("sip:bob@a.example"); rung != 1 {
		t.Errorf("Bob was rung %d times", rung)
	}
}

func TestAPartnerCanBePlayedWithGrpcurlAsTheProtocolPageShows(t *testing.T) {
	t.Parallel()
	follow(t, guide(t, "federation.md", 5000), `DISPOSITION_APPLIED`, `sip:bob@b.example +b +asked`,
		`"users": \[\s*"sip:mia@a.example"`, `sip:mia@a.example is in the session`)
}

func TestTheTwoAgencyGuideWorksAsWritten(t *testing.T) {
	t.Parallel()
	root, heard := t.TempDir(), map[string]string{}
	other := map[string]string{"north": "south", "south": "north"}

	var output []byte
	var err error
	for _, c := range commandsOf(guide(t, "two-agencies.md", 10_000)) {
		shell := func(line string) *exec.Cmd {
			cmd := exec.CommandContext(t.Context(), "sh", "-c", line)
			cmd.Dir, cmd.Stdin = filepath.Join(root, c.folder), strings.NewReader(heard[c.folder])
			return cmd
		}
		t.Logf("%s$ %s", c.folder, c.line)
		if line, background := strings.CutSuffix(c.line, " &"); background {
			job := shell("exec " + line)
			job.Cancel = func() error { return job.Process.Signal(syscall.SIGTERM) }
			if err := job.Start(); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() {
				if _ = job.Wait(); !job.ProcessState.Success() { // The error only says that the test is over.
					t.Errorf("%s: %s", line, job.ProcessState)
				}
			})
			continue
		}
		works := func() bool {
			output, err = shell(c.line).CombinedOutput()
			for _, line := range c.shows {
				if err == nil && !line.Match(output) {
					err = fmt.Errorf("no line matches %s", line)
				}
			}
			return err == nil
		}
		if !works() {
			if t.Logf("%v\n%s", err, output); !onlyLooks.MatchString(c.line) {
				t.FailNow()
			}
			for deadline, retry := time.Now().Add(time.Minute), time.Tick(50*time.Millisecond); !works(); <-retry {
				if time.Now().After(deadline) {
					t.Fatalf("it never worked: %v\n%s", err, output)
				}
			}
		}
		if found := fingerprint.FindSubmatch(output); found != nil {
			heard[other[c.folder]] = string(found[1])
		}
	}
	if !strings.Contains(string(output), "join request for sip:bob@south.example") ||
		strings.Contains(string(output), "sip:cat@") {
		t.Errorf("the guide does not end with the nearer medic alone being called:\n%s", output)
	}
}
