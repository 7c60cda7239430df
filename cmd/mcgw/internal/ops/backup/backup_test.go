package backup

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"mcgw.example/mcgw/api/owner"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
)

// sound returns a real gateway's backup.
func sound(t *testing.T) []byte {
	t.Helper()
	r, err := rig.Start(t.Context(), rig.Options{Dir: t.TempDir(), Systems: []rig.Spec{{ID: "a"}}})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var data bytes.Buffer
	if err := new(Saved).download(t.Context(), r.System("a").Admin, &data, Options{}); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func send(w http.ResponseWriter, piece []byte) {
	fmt.Fprintf(w, `{"result": {"data": %q}}`+"\n", base64.StdEncoding.EncodeToString(piece))
	w.(http.Flusher).Flush()
}

const patience = time.Second

func save(t *testing.T, file string, overwrite bool, gateway http.HandlerFunc) error {
	t.Helper()
	server := httptest.NewServer(gateway)
	defer server.Close()
	client, err := adminclient.New(adminclient.Options{URL: server.URL, Timeout: patience})
	if err != nil {
		t.Fatal(err)
	}
	_, err = Save(t.Context(), client, file, Options{Overwrite: overwrite, Silence: patience})
	return err
}

// holds checks that a file has the given content, and is alone in its folder.
func holds(t *testing.T, file string, want []byte) {
	t.Helper()
	got, _ := os.ReadFile(file)
	if entries, _ := os.ReadDir(filepath.Dir(file)); len(entries) != 1 || !bytes.Equal(got, want) {
		t.Errorf("the folder holds %v, and the file %.40q", entries, got)
	}
}

func TestABackupMayOutlastTheTimeoutAndIsNotThereMeanwhile(t *testing.T) {
	data, file := sound(t), filepath.Join(t.TempDir(), "backup")
	if err := save(t, file, false, func(w http.ResponseWriter, _ *http.Request) {
		slowLink := time.Tick(patience / 10)
		for piece := range slices.Chunk(data, len(data)/15) {
			<-slowLink
			if _, err := os.Stat(file); err == nil {
				t.Error("the file is there before it is complete")
			}
			send(w, piece)
		}
	}); err != nil {
		t.Fatal(err)
	}
	holds(t, file, data)
}

func TestABackupThatBreaksOffLeavesTheOldOne(t *testing.T) {
	data := sound(t)
	for want, breakOff := range map[string]http.HandlerFunc{
		"stops before its end marker": func(http.ResponseWriter, *http.Request) {},
		"unexpected EOF":              func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"has sent nothing for 1s":     func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"stopping": func(w http.ResponseWriter, _ *http.Request) {
			_, _ = io.WriteString(w, `{"error": {"code": 14, "message": "stopping"}}`)
		},
	} {
		file := filepath.Join(t.TempDir(), "backup")
		if err := os.WriteFile(file, []byte("old"), 0o600); err != nil {
			t.Fatal(err)
		}
		err := save(t, file, true, func(w http.ResponseWriter, r *http.Request) {
			send(w, data[:len(data)/2])
			breakOff(w, r)
		})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		holds(t, file, []byte("old"))
	}
}

func TestABackupByRootKeepsTheOwnerOfTheOneThatItReplaces(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
	data, file := sound(t), filepath.Join(t.TempDir(), "backup")
	if err := errors.Join(os.WriteFile(file, []byte("old"), 0o600), os.Chown(file, 4711, 4712),
		save(t, file, true, func(w http.ResponseWriter, _ *http.Request) { send(w, data) })); err != nil {
		t.Fatal(err)
	}
	holds(t, file, data)
	if uid, gid, _ := owner.Of(file); uid != 4711 || gid != 4712 {
		t.Errorf("the backup belongs to %d:%d", uid, gid)
	}
}

func TestAFileThatAppearsMeanwhileIsNotOverwritten(t *testing.T) {
	data, file := sound(t), filepath.Join(t.TempDir(), "backup")
	err := save(t, file, false, func(w http.ResponseWriter, _ *http.Request) {
		if err := os.WriteFile(file, []byte("another's"), 0o600); err != nil {
			t.Error(err)
		}
		send(w, data)
	})
	if err == nil || !strings.Contains(err.Error(), "exists") {
		t.Errorf("got %v", err)
	}
	holds(t, file, []byte("another's"))
}
