package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"mcgw": main})
}

// TestScripts runs the real binary through each file in testdata/script.
// Scripts find the checkout at $REPO, and have these commands besides the usual:
//
//	exits CODE PROGRAM ARG...  run a program that must end with this exit code
//	freeport VAR...            set each variable to a free loopback port
//	eventually PROGRAM ARG...  run a program until it succeeds
//	mode FILE OCTAL            check a file's permissions
//	capture VAR REGEXP         set a variable to the first group matched in the output
func TestScripts(t *testing.T) {
	repo, err := filepath.Abs(filepath.Join("..", ".."))
	if err != nil {
		t.Fatal(err)
	}
	path := toolPath(t)
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "script"),
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("REPO", repo)
			env.Setenv("PATH", path)
			return nil
		},
		Condition: func(name string) (bool, error) {
			if name != "root" {
				return false, fmt.Errorf("there is no condition %q", name)
			}
			return os.Geteuid() == 0, nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits":      command(2, exits),
			"freeport":   command(1, freePort),
			"eventually": command(1, eventually),
			"mode":       command(2, mode),
			"capture":    command(2, capture),
		},
	})
}

// grpcurl builds the pinned grpcurl, and returns where it is.
var grpcurl = sync.OnceValues(func() ([]byte, error) {
	build := exec.Command("go", "tool", "-n", "-modfile=tools/grpcurl.mod", "grpcurl")
	build.Dir, build.Stderr = filepath.Join("..", ".."), os.Stderr
	return build.Output()
})

// toolPath returns a PATH that has grpcurl as well as mcgw.
func toolPath(t *testing.T) string {
	file, err := grpcurl()
	if err != nil {
		t.Fatal(err)
	}
	return filepath.Dir(strings.TrimSpace(string(file))) + string(os.PathListSeparator) + os.Getenv("PATH")
}

func command(leastArgs int, run func(*testscript.TestScript, []string)) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated || len(args) < leastArgs {
			ts.Fatalf("needs at least %d arguments, and cannot be negated", leastArgs)
		}
		run(ts, args)
	}
}

func exits(ts *testscript.TestScript, args []string) {
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func freePort(ts *testscript.TestScript, variables []string) {
	for _, variable := range variables {
		port, reservation, err := rig.ReservePort()
		ts.Check(err)
		ts.Defer(func() { reservation.Close() })
		ts.Setenv(variable, strconv.Itoa(port))
	}
}

func eventually(ts *testscript.TestScript, args []string) {
	deadline, retry := time.After(30*time.Second), time.Tick(50*time.Millisecond)
	for ts.Exec(args[0], args[1:]...) != nil {
		select {
		case <-deadline:
			ts.Fatalf("never succeeded")
		case <-retry:
		}
	}
}

func mode(ts *testscript.TestScript, args []string) {
	info, err := os.Stat(ts.MkAbs(args[0]))
	ts.Check(err)
	if got := fmt.Sprintf("%o", info.Mode().Perm()); got != args[1] {
		ts.Fatalf("%s has mode %s, want %s", args[0], got, args[1])
	}
}

func capture(ts *testscript.TestScript, args []string) {
	pattern, err := regexp.Compile("(?m)" + args[1])
	ts.Check(err)
	match := pattern.FindStringSubmatch(ts.ReadFile("stdout") + ts.ReadFile("stderr"))
	if len(match) < 2 {
		ts.Fatalf("no group of %q matches the output", args[1])
	}
	ts.Setenv(args[0], match[1])
}
