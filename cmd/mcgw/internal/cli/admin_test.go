package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAClientFallsBackOnTheInstalledConfig(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("MCGW_CONFIG", "")
	was := installedConfig
	t.Cleanup(func() { installedConfig = was })
	installedConfig = filepath.Join(t.TempDir(), "mcgw.yaml")
	holder := func() string {
		var out strings.Builder
		root := Root()
		root.SetOut(&out)
		root.SetErr(&out)
		root.SetArgs([]string{"tokens", "list"})
		if err := root.Execute(); err != nil {
			return err.Error()
		}
		return out.String()
	}
	for _, c := range []struct{ file, name string }{{installedConfig, "installed"}, {"mcgw.yaml", "nearby"}} {
		if err := os.WriteFile(c.file, []byte("admin: {tokens: [{name: "+c.name+", role: viewer, file: t}]}"), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := holder(); !strings.Contains(got, "\n"+c.name+" ") {
			t.Errorf("with %s there, the command says %s", c.file, got)
		}
	}
}
