package trusttest

import (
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
)

// command is one line of a guide's sh blocks.
type command struct {
	folder, line string
	// shows has a pattern for each line of the text block that follows it.
	shows []*regexp.Regexp
}

var (
	codeBlock   = regexp.MustCompile("(?ms)^```(sh|text)\n(.*?)^```")
	fingerprint = regexp.MustCompile(`Fingerprint: (.+\n)`)
	// onlyLooks matches what a reader would run again if it came too early.
	onlyLooks = regexp.MustCompile(`^(mcgw (partners check|status|sessions list)|cat \S+)$`)
)

func commandsOf(page string) (commands []*command) {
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
				commands = append(commands, &command{folder: folder, line: line})
			}
		}
	}
	return commands
}

// fourFreePorts returns the first of them. They lie below those of rigs and of the kernel.
func fourFreePorts(t *testing.T, from int) string {
	free := func(port int) bool {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", fmt.Sprint("127.0.0.1:", port))
		return err == nil && listener.Close() == nil
	}
	for range 100 {
		if port := from + rand.N(900); free(port) && free(port+1) && free(port+2) && free(port+3) {
			return fmt.Sprint(port)
		}
	}
	t.Fatal("there are no four free ports in a row")
	return ""
}

func TestTheTwoAgencyGuideWorksAsWritten(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile(repo + "/docs/two-agencies.md")
	check(t, err)
	ports := strings.NewReplacer("7443", fourFreePorts(t, 10_000), "8443", fourFreePorts(t, 11_000))
	root, heard := t.TempDir(), map[string]string{}
	other := map[string]string{"north": "south", "south": "north"}

	var output []byte
	for _, c := range commandsOf(ports.Replace(string(text))) {
		shell := func(line string) *exec.Cmd {
			cmd := exec.CommandContext(t.Context(), "sh", "-c", line)
			cmd.Dir, cmd.Stdin = filepath.Join(root, c.folder), strings.NewReader(heard[c.folder])
			return cmd
		}
		t.Logf("%s$ %s", c.folder, c.line)
		if line, background := strings.CutSuffix(c.line, " &"); background {
			job := shell("exec " + line)
			job.Cancel = func() error { return job.Process.Signal(syscall.SIGTERM) }
			check(t, job.Start())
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
			eventually(t, "it worked", works)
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
