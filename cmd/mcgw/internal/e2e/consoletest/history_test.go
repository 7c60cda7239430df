package consoletest

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
)

func (w *world) keepOut(user string) {
	w.t.Helper()
	_, err := w.a.Admin.ModifyParticipants(w.t.Context(),
		&adminv1.ModifyParticipantsRequest{SessionId: w.call, Remove: []*adhocv1.Removal{{User: user}}})
	w.must(err)
}

func (w *world) command(args ...string) {
	w.t.Helper()
	root := cli.Root()
	root.SetOut(io.Discard)
	root.SetArgs(append(args, "--config", w.a.Gateways[0].ConfigFile))
	w.must(root.ExecuteContext(w.t.Context()))
}

func (w *world) end() {
	w.t.Helper()
	_, err := w.a.Admin.ReleaseSession(w.t.Context(), &adminv1.ReleaseSessionRequest{SessionId: w.call})
	w.must(err)
	w.settle()
}

func TestALongSessionShowsItsLatestMessagesAndAfterItsReleaseNoPositions(t *testing.T) {
	w := newWorld(t)
	for i := range 1100 {
		w.keepOut(fmt.Sprintf("sip:passer-%d@a.example", i))
	}
	b := w.operator()
	b.see("#messages", "of the last 1,000", "passer-1099")

	// After a break in the stream, the console does not begin again at the first message.
	w.must(w.a.Restart())
	w.settle()
	w.keepOut("sip:latecomer@a.example")
	b.see("#messages", "of the last 1,000", "latecomer")
	if n := b.requested("/events?page_token"); n > 0 {
		t.Errorf("%d earlier pages were read", n)
	}

	w.end()
	b = w.operator()
	b.see("#notices", "Released at")
	b.see("#messages", "of the last 1,000", "Release response")
	b.see("#map", "The record of this session has no positions")
	b.see(row(ann), "Out", "Session ended")
	b.click(row(ann))
	b.see("#answer", ann)
	b.seeNo("#map .ring")
}

func TestATroubleAndTheGapThatItLeftAreShown(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	// The journal alone would fill a new history, unless it is a restored one.
	gateway, backup := w.a.Gateways[0], filepath.Join(t.TempDir(), "backup")
	w.command("backup", backup, "--without-history")
	w.must(w.a.Stop())
	w.command("restore", backup, "--overwrite")
	w.must(os.WriteFile(filepath.Join(gateway.Config.Storage.Dir, "history.db"), []byte("this is not a database"), 0o600))
	w.must(w.a.Start())

	b.see("#health", "1 trouble")
	b.see("#banners", "History (a)", "damaged")
	b.see("#notices", "The record has a gap from")
	b.click("#health")
	b.see("#gateway", "Recording, with 1 gap")
	w.end()
	w.operator().see("#notices", "Released at", "The record has a gap from")
}
