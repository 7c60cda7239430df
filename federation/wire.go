package federation

import (
	"encoding/binary"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/http2"
)

const (
	// receiptInterval is how often a connection in the middle of a message says that more has come.
	receiptInterval = 250 * time.Millisecond
	frameHeader     = 9
	// bulkCredit is the least flow-control credit that shows the other end to be taking in bulk.
	bulkCredit = 16 << 10
)

// receipt is the HTTP/2 frame WINDOW_UPDATE, for one more byte on the whole
// connection. Every implementation takes it, none replies, and none rations it
// as it does pings.
var receipt = []byte{0, 0, 4, byte(http2.FrameWindowUpdate), 0, 0, 0, 0, 0, 0, 0, 0, 1}

// wire is an HTTP/2 connection that tells a slow message from a dead link.
//
// gRPC shows nothing of a message until all of it has come, and a write only
// shows that some buffer has taken it. So the end that is receiving notes the
// progress itself, and sends receipts, by which the other end notes it too.
// Receipts also satisfy a server's keepalive, whose ping is stuck behind the reply.
type wire struct {
	// Conn is the plain text, once the handshake is over.
	net.Conn
	signs *signs
	// check runs a receiptInterval after bytes have arrived, if armed says so.
	check *time.Timer
	armed atomic.Bool
	// sealed says that bytes have arrived which TLS has yet to hand over, and
	// midway that those which it has handed over end inside a message.
	sealed, midway atomic.Bool
	in             frames

	writing sync.Mutex
	out     frames
}

// signs are the signs of life on some connections.
type signs struct {
	// heard is when anything last arrived, and moved when a handshake, or a
	// message that takes a while, last made progress in either direction.
	heard, moved moment
}

// start takes the connection that the handshake has made, before anybody else reads from it.
func (w *wire) start(plain net.Conn) {
	w.Conn, w.check = plain, time.AfterFunc(time.Hour, w.acknowledge)
	w.check.Stop()
}

// socket is what lies under a wire's TLS, which hands over only whole records.
type socket struct {
	net.Conn
	wire *wire
}

func (s socket) Read(b []byte) (int, error) {
	n, err := s.Conn.Read(b)
	if w := s.wire; n > 0 {
		w.signs.heard.mark()
		w.sealed.Store(true)
		if w.check == nil {
			w.signs.moved.mark()
		} else if w.armed.CompareAndSwap(false, true) {
			w.check.Reset(receiptInterval)
		}
	}
	return n, err
}

func (w *wire) Read(b []byte) (int, error) {
	n, err := w.Conn.Read(b)
	if w.in.follow(b[:n]) {
		w.signs.moved.mark()
	}
	w.midway.Store(w.in.inMessage())
	w.sealed.Store(false)
	return n, err
}

func (w *wire) Write(b []byte) (int, error) {
	w.writing.Lock()
	defer w.writing.Unlock()
	n, err := w.Conn.Write(b)
	w.out.follow(b[:n])
	return n, err
}

// acknowledge notes progress and sends a receipt, if what has arrived is only
// part of a message. While we are writing, the other end hears that instead.
func (w *wire) acknowledge() {
	if w.armed.Store(false); !w.sealed.Load() && !w.midway.Load() {
		return
	}
	w.signs.moved.mark()
	if w.writing.TryLock() {
		defer w.writing.Unlock()
		if w.out.mayInsert() {
			_, _ = w.Conn.Write(receipt) // gRPC's next read or write has the same error.
		}
	}
}

// frames follows the HTTP/2 frames of one direction (RFC 9113, 4.1).
type frames struct {
	// head holds the first bytes of the frame under way: its header, and a WINDOW_UPDATE's increment.
	head [frameHeader + 4]byte
	// seen counts the bytes of that frame, and preface those of the client's preface that are still to come.
	seen, preface int
	// last is the header of the last whole frame, if there has been one.
	last  http2.FrameHeader
	begun bool
	// server says that they are a server's, whose first frame completes our handshake.
	server bool
}

// follow takes the next bytes. It reports whether they end a frame by which the
// other end shows progress: a server's greeting, a receipt, or credit for more bulk.
func (f *frames) follow(b []byte) (progress bool) {
	skip := min(f.preface, len(b))
	f.preface, b = f.preface-skip, b[skip:]
	for len(b) > 0 {
		n := min(len(b), f.size()-f.seen)
		copy(f.head[min(f.seen, len(f.head)):], b[:n])
		if f.seen, b = f.seen+n, b[n:]; f.seen < f.size() {
			continue
		}
		f.last = http2.FrameHeader{Type: http2.FrameType(f.head[3]), Flags: http2.Flags(f.head[4])}
		credit := binary.BigEndian.Uint32(f.head[frameHeader:])
		takesBulk := f.last.Type == http2.FrameWindowUpdate && (credit == 1 || credit >= bulkCredit)
		progress = progress || takesBulk || f.server && !f.begun
		f.seen, f.begun = 0, true
	}
	return progress
}

// size returns that of the frame under way, as far as it is known.
func (f *frames) size() int {
	if f.seen < frameHeader {
		return frameHeader
	}
	return frameHeader + int(binary.BigEndian.Uint32(f.head[:])>>8)
}

func (f *frames) inMessage() bool {
	return f.seen > 0 || f.begun && f.last.Type == http2.FrameData && !f.last.Flags.Has(http2.FlagDataEndStream)
}

// mayInsert reports whether another frame may come now: after SETTINGS, and not inside a block of headers.
func (f *frames) mayInsert() bool {
	headers := f.last.Type == http2.FrameHeaders || f.last.Type == http2.FrameContinuation
	return f.begun && f.seen == 0 && (!headers || f.last.Flags.Has(http2.FlagHeadersEndHeaders))
}
