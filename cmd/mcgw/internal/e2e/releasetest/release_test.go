package releasetest

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

const releasedCommit = "7cb5b0f"

var root = filepath.Join("..", "..", "..", "..", "..")

// release is the released gateway.
type release struct {
	binary string
	// names are the lines of its names.txt.
	names []string
}

func buildRelease(t *testing.T) release {
	t.Helper()
	run := func(dir string, args ...string) error {
		cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", cmd, err, out)
		}
		return nil
	}
	if err := run(root, "git", "cat-file", "-e", releasedCommit+"^{commit}"); err != nil {
		t.Skipf("git history does not have the released commit: %v", err)
	}
	dir := t.TempDir()
	binary, archive := filepath.Join(dir, "released"), filepath.Join(dir, "released.tar")
	must(t, run(root, "git", "archive", "--output", archive, releasedCommit))
	must(t, run(dir, "tar", "-xf", archive))
	// Without -trimpath, each new folder would miss the build cache.
	must(t, run(dir, "go", "build", "-trimpath", "-buildvcs=false", "-o", binary, "./cmd/mcgw"))
	names, err := os.ReadFile(filepath.Join(dir, "testdata", "release", "names.txt"))
	must(t, err)
	return release{binary, strings.Split(string(names), "\n")}
}

// adopt has the release run a child process. It would refuse the config keys
// that have been added since, so they are taken out of the file.
func (r release) adopt(child *exec.Cmd, configFile string) error {
	child.Path = r.binary
	text, err := os.ReadFile(configFile)
	if err != nil {
		return err
	}
	var config map[string]any
	if err := yaml.Unmarshal(text, &config); err != nil {
		return err
	}
	r.prune("config ", config)
	text, err = yaml.Marshal(config)
	return errors.Join(err, os.WriteFile(configFile, text, 0o600))
}

func (r release) prune(prefix string, section map[string]any) {
	maps.DeleteFunc(section, func(key string, value any) bool {
		path := prefix + key
		switch value := value.(type) {
		case map[string]any:
			r.prune(path+".", value)
		case []any:
			for _, item := range value {
				if item, ok := item.(map[string]any); ok {
					r.prune(path+"[].", item)
				}
			}
		}
		return !slices.ContainsFunc(r.names, func(name string) bool {
			return name == path || strings.HasPrefix(name, path+".") || strings.HasPrefix(name, path+"[]")
		})
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
