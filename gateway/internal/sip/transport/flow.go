package transport

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// maxQueued is how far the other end may fall behind in reading. A call to 10,000 users fits.
const maxQueued = 64 << 20

// lastWords is how long a refusal that ends a connection may take to leave.
const lastWords = 100 * time.Millisecond

// ErrHungUp says that the other end has closed a connection, as it may at any time.
var ErrHungUp = errors.New("the server closed the connection")

// flow is one connection, and what waits to be written to it.
type flow struct {
	id     message.Flow
	end    context.CancelCauseFunc
	queued chan struct{}

	mu    sync.Mutex
	queue []byte
}

func (f *flow) send(b []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.queue) > maxQueued {
		f.end(errors.New("the server does not read what it is sent"))
		return
	}
	f.queue = append(f.queue, b...)
	wake.Up(f.queued)
}

// run connects, and then reads and writes until either fails. It returns why.
func (f *flow) run(
	ctx context.Context, connect func(context.Context) (net.Conn, error), receive func(*message.Message, *message.Verdict),
) error {
	defer f.end(nil)
	connecting, cancel := context.WithTimeout(ctx, setUpTimeout)
	conn, err := connect(connecting)
	if cancel(); err != nil {
		return err
	}
	var reading sync.WaitGroup
	defer reading.Wait()
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetWriteDeadline(time.Now().Add(lastWords)) })()
	reading.Go(func() { f.end(f.read(conn, receive)) })
	for ended := false; !ended; {
		select {
		case <-f.queued:
		case <-ctx.Done():
			ended = true
		}
		if err := f.write(ctx, conn); err != nil {
			f.end(err)
			break
		}
	}
	return context.Cause(ctx)
}

func (f *flow) write(ctx context.Context, conn net.Conn) error {
	f.mu.Lock()
	queue := f.queue
	f.queue = nil
	f.mu.Unlock()
	if len(queue) == 0 {
		return nil
	}
	_ = conn.SetWriteDeadline(time.Now().Add(messageTimeout)) // A closed connection fails in Write.
	if ctx.Err() != nil {
		_ = conn.SetWriteDeadline(time.Now().Add(lastWords))
	}
	_, err := conn.Write(queue)
	return err
}

func (f *flow) read(conn net.Conn, receive func(*message.Message, *message.Verdict)) error {
	reader := message.NewReader(conn)
	reader.Ping = func() { f.send([]byte("\r\n")) }
	reader.Began = func(now time.Time) { _ = conn.SetReadDeadline(now.Add(messageTimeout)) }
	for {
		m, err := reader.Read()
		if m == nil {
			if errors.Is(err, io.EOF) {
				return ErrHungUp
			}
			return err
		}
		_ = conn.SetReadDeadline(time.Time{})
		fault, _ := errors.AsType[*message.Verdict](err)
		m.Flow = f.id
		receive(m, fault)
	}
}
