package journal

import "context"

// chunkSize is where a snapshot is cut. An append waits for at most one chunk's write.
const chunkSize = 256 << 10

// image is a journal as of one record, whichever back end holds it.
type image struct {
	head
	// frames passes the stored chunks or records numbered from first to last to yield, in order, and
	// unchecked. A frame is valid only during the call.
	frames func(ctx context.Context, k kind, first, last uint64, yield func([]byte) error) error
}

// source is a stream of entries that are valid only during the call to emit.
type source func(emit func(Entry) error) error

// read passes the entries of each frame from first to last to apply. No frame may be damaged or missing.
func (im image) read(ctx context.Context, k kind, first, last uint64, apply func([]Entry) error) error {
	if first > last {
		return nil
	}
	var entries []Entry
	next := first
	err := im.frames(ctx, k, first, last, func(frame []byte) (err error) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if entries, err = decodeEntries(entries, frame, k, next); err != nil {
			return err
		}
		next++
		return apply(entries)
	})
	if err == nil && next <= last {
		return damaged("%v %d is missing", k, next)
	}
	return err
}

func (im image) readSnapshot(ctx context.Context, apply func([]Entry) error) error {
	return im.read(ctx, kindChunk, 1, im.chunks, apply)
}

func (im image) readLog(ctx context.Context, after uint64, apply func([]Entry) error) error {
	return im.read(ctx, kindRecord, after+1, im.last, apply)
}

// replay passes everything to apply, oldest first, and measures it in u.
func (im image) replay(ctx context.Context, u *usage, apply func([]Entry) error) error {
	if err := im.readSnapshot(ctx, u.observing(apply)); err != nil {
		return err
	}
	u.folded(u.backlog, im.snapshot)
	return im.readLog(ctx, im.through, u.observing(apply))
}

// live yields the latest value of each key that has one, in the order they were written.
// It reads the log twice, so that it holds only the log's keys and none of its values.
func (im image) live(ctx context.Context) source {
	return func(emit func(Entry) error) error {
		latest := map[string]int{} // each key's last position in the log, from 1
		position := 0
		err := im.readLog(ctx, im.through, each(func(e Entry) error {
			position++
			latest[string(e.Key)] = position
			return nil
		}))
		if err != nil {
			return err
		}
		position = 0 // which is also what latest says of a key that the log left alone
		emitIfLatest := func(e Entry) error {
			if len(e.Value) == 0 || latest[string(e.Key)] != position {
				return nil
			}
			return emit(e)
		}
		if err := im.readSnapshot(ctx, each(emitIfLatest)); err != nil {
			return err
		}
		return im.readLog(ctx, im.through, each(func(e Entry) error {
			position++
			return emitIfLatest(e)
		}))
	}
}

func each(f func(Entry) error) func([]Entry) error {
	return func(entries []Entry) error {
		for _, e := range entries {
			if err := f(e); err != nil {
				return err
			}
		}
		return nil
	}
}

// writeSnapshot cuts src into chunks and passes them to put, which must not keep them.
func writeSnapshot(through uint64, src source, put func(number uint64, chunk []byte) error) (snapshot, error) {
	s := snapshot{through: through}
	chunk := startFrame(nil, kindChunk, 1)
	flush := func() error {
		s.chunks++
		s.size += uint64(len(chunk))
		err := put(s.chunks, seal(chunk))
		chunk = startFrame(chunk, kindChunk, s.chunks+1)
		return err
	}
	err := src(func(e Entry) error {
		if len(chunk) > frameHeader && len(chunk)+len(e.Key)+len(e.Value) > chunkSize {
			if err := flush(); err != nil {
				return err
			}
		}
		chunk = appendEntry(chunk, e)
		return nil
	})
	if err == nil && len(chunk) > frameHeader {
		err = flush()
	}
	return s, err
}
