//go:build linux

package soak

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// processesIn counts the processes whose command line names a folder.
func processesIn(dir string) (n int) {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, file := range files {
		if line, _ := os.ReadFile(file); bytes.Contains(line, []byte(dir)) {
			n++
		}
	}
	return n
}

func TestTheFailoverDemoChecksOutAndLeavesNoProcess(t *testing.T) {
	t.Parallel()
	for name, lastLine := range map[string]string{"played": "Checked: ", "killed": "1. "} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			demo := exec.CommandContext(t.Context(), os.Args[0], "demo", "--ha")
			demo.Env, demo.Stderr = append(os.Environ(), "TMPDIR="+dir), t.Output()
			out, err := demo.StdoutPipe()
			must(t, err)
			must(t, demo.Start())
			for lines := bufio.NewScanner(out); !strings.HasPrefix(lines.Text(), lastLine); {
				if !lines.Scan() {
					t.Fatalf("the demo has ended early: %v", demo.Wait())
				}
				t.Log(lines.Text())
			}
			if name == "killed" {
				// The demo goes on meanwhile, and its next step kills the leader.
				if got := processesIn(dir); got != 6 && got != 5 {
					t.Errorf("%d processes run, want three of etcd and three gateways, or one gateway fewer", got)
				}
				must(t, demo.Process.Kill())
			}
			if err := demo.Wait(); name == "played" {
				must(t, err)
			}
			eventually(t, "its children are gone", func() bool { return processesIn(dir) == 0 })
		})
	}
}
