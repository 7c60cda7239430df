package rig

import (
	"context"
	"errors"
	"io/fs"
	"reflect"
	"strings"
	"testing"
	"time"

	"mcgw.example/mcgw/gateway/config"
)

func startTwo(t *testing.T, dir string, configure func(*config.Config)) (*Rig, error) {
	t.Helper()
	r, err := Start(t.Context(), Options{Dir: dir, Systems: []Spec{{ID: "a", Configure: configure}, {ID: "b"}}})
	if err == nil {
		t.Cleanup(func() {
			if err := r.Close(); err != nil {
				t.Error(err)
			}
		})
	}
	return r, err
}

func TestTheSavedConfigIsTheOneThatRunsAndIsNeverOverwritten(t *testing.T) {
	dir := t.TempDir()
	r, err := startTwo(t, dir, func(c *config.Config) { c.Policy.MaxParticipants = 7 })
	if err != nil {
		t.Fatal(err)
	}
	if _, err := startTwo(t, dir, nil); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second rig in the same folder: got %v", err)
	}
	g := r.System("a").Gateways[0]
	saved, err := config.Load(g.ConfigFile, nil)
	if err != nil || saved.Policy.MaxParticipants != 7 || !reflect.DeepEqual(saved, g.Config) {
		t.Errorf("got %+v, %v\nwant %+v", saved, err, g.Config)
	}
}

func TestAFailureToSettleSaysWhatIsOutstanding(t *testing.T) {
	r, err := startTwo(t, t.TempDir(), nil)
	if err != nil {
		t.Fatal(err)
	}
	a := r.System("a")
	a.Gateways[0].Config.Partners[0].Trust.Name = "someone-else.example"
	if err := a.Restart(); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	if err := r.Settle(ctx); err == nil || !strings.Contains(err.Error(), "a: the link to b is not in sync") {
		t.Errorf("got %v", err)
	}
}
