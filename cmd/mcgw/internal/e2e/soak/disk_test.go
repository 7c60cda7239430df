//go:build linux

package soak

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

func journalOf(g *rig.Gateway) string { return filepath.Join(g.Config.Storage.Dir, "journal.db") }

// raiseFormat makes a journal's head that of the next format, with a good checksum.
func raiseFormat(path string) error {
	db, err := bolt.Open(path, 0o600, &bolt.Options{NoFreelistSync: true})
	if err != nil {
		return err
	}
	defer db.Close()
	return db.Update(func(tx *bolt.Tx) error {
		head := tx.Bucket([]byte("head"))
		frame := bytes.Clone(head.Get([]byte("f")))
		frame[4]++
		binary.BigEndian.PutUint32(frame, crc32.Checksum(frame[4:], crc32.MakeTable(crc32.Castagnoli)))
		return head.Put([]byte("f"), frame)
	})
}

func TestAJournalThatCannotBeReadStopsTheStartAndIsLeftAlone(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1))
	g := c.a.Gateways[0]
	// A stop in good order leaves every record in the one file.
	must(t, g.Process.Signal(unix.SIGTERM))
	must(t, g.Wait(t.Context()))
	path := journalOf(g)
	sound, err := os.ReadFile(path)
	must(t, err)
	write := func(content []byte) func(string) error {
		return func(path string) error { return os.WriteFile(path, content, 0o600) }
	}
	for name, test := range map[string]struct {
		spoil func(path string) error
		want  string
	}{
		"altered":   {write(bytes.ReplaceAll(sound, []byte("sip:ann@"), []byte("sip:amm@"))), "restore a backup"},
		"cut short": {write(sound[:3*4096]), "restore a backup"},
		"emptied":   {write(nil), "restore a backup"},
		"deleted":   {os.Remove, "restore a backup"},
		"newer":     {raiseFormat, "run the newer mcgw"},
	} {
		t.Run(name, func(t *testing.T) {
			must(t, os.WriteFile(path, sound, 0o600))
			must(t, test.spoil(path))
			before, _ := os.ReadFile(path)
			mustSay(t, g, false, test.want, "serve")
			if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
				t.Error("the file was changed")
			}
		})
	}
	must(t, os.WriteFile(path, sound, 0o600))
	must(t, g.Start())
	c.mustFlow(c.a)
}

func TestASecondProcessOnTheDirectoryIsTurnedAway(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1))
	args := []string{"serve"}
	for _, listener := range []string{"federation.listen", "local.listen", "local.rest_listen", "admin.listen"} {
		args = append(args, "--"+listener, "127.0.0.1:0")
	}
	mustSay(t, c.a.Gateways[0], false, "in use by another process", args...)
	c.mustFlow(c.a)
}

func TestAFullDiskRefusesChangesAndLosesNone(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1))
	g := c.a.Gateways[0]
	limitFiles := func(size uint64) {
		must(t, unix.Prlimit(g.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
	}
	file, err := os.Stat(journalOf(g))
	must(t, err)
	limitFiles(uint64(file.Size()))

	acknowledged, client := []string{c.id}, localv1.NewLocalServiceClient(c.asServer(g))
	request := &localv1.StartSessionRequest{Setup: setup("a", nowhere)}
	request.Setup.SdpOffer = strings.Repeat("x", 16<<10)
	start := func() error {
		started, err := client.StartSession(patient(t), request)
		if err == nil {
			acknowledged = append(acknowledged, started.GetSessionId())
		}
		return err
	}
	for i := 0; i < 1000 && err == nil; i++ {
		request.RequestId = fmt.Sprint(i)
		err = start()
	}
	mustBeRefused(t, "a set-up on a full disk", err, refusal.Unavailable)
	eventually(t, "the log names the cause", func() bool {
		log, _ := os.ReadFile(g.LogFile)
		return bytes.Contains(log, []byte("file too large")) && bytes.Contains(log, []byte("free space"))
	})

	// With room it needs no restart, and the refused request can be made again.
	limitFiles(unix.RLIM_INFINITY)
	must(t, insist(patient(t), start))
	c.mustFlow(c.a)
	must(t, c.a.Restart())
	c.mustHoldOnly(leaderOf(t, c.a), acknowledged...)
}
