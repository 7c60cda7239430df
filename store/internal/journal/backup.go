package journal

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"
)

const backupMagic = "mcgw backup\n"

// RestoreOptions adjust what Restore does.
type RestoreOptions struct {
	// Overwrite allows Restore to discard what the journal holds. A journal file that cannot be
	// read is kept beside the new one.
	Overwrite bool
	// Edit, if set, is given each entry of the backup and returns the one to store, or one with an
	// empty Value to leave it out. The entry is valid only during the call. Edit runs before the end of
	// the backup has been checked.
	Edit func(Entry) (Entry, error)
	// Annex, if set, is given the backup's annex, also before the end has been checked.
	Annex io.Writer
}

// replaceable is a Journal whose whole content can be exchanged in one step.
type replaceable interface {
	// replace changes nothing unless src runs to its end without an error.
	replace(ctx context.Context, src source, overwrite bool) error
}

// Restore replaces all that j holds with the backup read from r, and returns when that backup was taken.
// The switch is atomic, and happens only once the whole backup has been verified. Restore fails with
// ErrInUse while a gateway runs on j, and with ErrNotEmpty if j holds anything and Overwrite is not set.
func Restore(ctx context.Context, j Journal, r io.Reader, opts RestoreOptions) (taken time.Time, err error) {
	target, ok := j.(replaceable)
	if !ok {
		return time.Time{}, fmt.Errorf("cannot restore to a %T", j)
	}
	err = target.replace(ctx, func(emit func(Entry) error) (err error) {
		taken, err = readBackup(r, opts.Annex, func(e Entry) (err error) {
			if opts.Edit != nil {
				if e, err = opts.Edit(e); err != nil {
					return err
				}
			}
			if err := ctx.Err(); err != nil || len(e.Value) == 0 {
				return err
			}
			return emit(e)
		})
		if f, ok := errors.AsType[*flaw](err); ok {
			return backupFlaw{f}
		}
		return err
	}, opts.Overwrite)
	if err != nil {
		return time.Time{}, err
	}
	return taken, nil
}

type backupWriter struct {
	w      io.Writer
	digest hash.Hash
	last   uint64 // the number of the last frame
}

func startBackup(w io.Writer, taken time.Time) (*backupWriter, error) {
	if _, err := io.WriteString(w, backupMagic); err != nil {
		return nil, err
	}
	b := &backupWriter{w: w, digest: sha256.New()}
	return b, b.put(0, seal(binary.BigEndian.AppendUint64(startFrame(nil, kindBackupStart, 0), uint64(taken.UnixNano()))))
}

func (b *backupWriter) put(number uint64, frame []byte) error {
	b.last = number
	b.digest.Write(frame)
	if _, err := b.w.Write(binary.BigEndian.AppendUint32(nil, uint32(len(frame)))); err != nil {
		return err
	}
	_, err := b.w.Write(frame)
	return err
}

// Write adds a piece of the annex.
func (b *backupWriter) Write(data []byte) (int, error) {
	return len(data), b.put(b.last+1, seal(append(startFrame(nil, kindAnnex, b.last+1), data...)))
}

func (b *backupWriter) finish(annex func(io.Writer) error) error {
	if annex != nil {
		if err := annex(b); err != nil {
			return fmt.Errorf("the backup is incomplete: %w", err)
		}
	}
	return b.put(b.last+1, seal(b.digest.Sum(startFrame(nil, kindBackupEnd, b.last+1))))
}

// readBackup passes a backup's entries to emit, and its annex to a writer. They can be trusted only if it
// returns no error.
func readBackup(r io.Reader, annex io.Writer, emit func(Entry) error) (time.Time, error) {
	in := backupReader{r: r, digest: sha256.New()}
	taken, err := in.header()
	if err != nil {
		return time.Time{}, err
	}
	var entries []Entry
	for number := uint64(1); ; number++ {
		frame, err := in.frame()
		if err != nil {
			return time.Time{}, err
		}
		is := func(k kind) bool { return len(frame) >= frameHeader && kind(frame[5]) == k }
		if is(kindBackupEnd) {
			return taken, in.end(frame, number)
		}
		in.digest.Write(frame)
		if is(kindAnnex) {
			err = copyPayload(annex, frame, number)
		} else if entries, err = decodeEntries(entries, frame, kindChunk, number); err == nil {
			err = each(emit)(entries)
		}
		if err != nil {
			return time.Time{}, err
		}
	}
}

func copyPayload(annex io.Writer, frame []byte, number uint64) error {
	payload, err := openFrame(frame, kindAnnex, number)
	if err == nil && annex != nil {
		_, err = annex.Write(payload)
	}
	return err
}

type backupReader struct {
	r      io.Reader
	buf    bytes.Buffer
	digest hash.Hash // of the frames before the end marker
}

// upTo reads n bytes, or fewer at the end of the input. Its buffer grows with what arrives, not with
// what a damaged length claims.
func (b *backupReader) upTo(n int64) ([]byte, error) {
	b.buf.Reset()
	if _, err := b.buf.ReadFrom(io.LimitReader(b.r, n)); err != nil {
		return nil, fmt.Errorf("cannot read the backup: %w", err)
	}
	return b.buf.Bytes(), nil
}

func (b *backupReader) exactly(n int64) ([]byte, error) {
	data, err := b.upTo(n)
	if err == nil && int64(len(data)) < n {
		return nil, damaged("it stops before its end marker")
	}
	return data, err
}

func (b *backupReader) frame() ([]byte, error) {
	length, err := b.exactly(4)
	if err != nil {
		return nil, err
	}
	return b.exactly(int64(binary.BigEndian.Uint32(length)))
}

func (b *backupReader) header() (time.Time, error) {
	magic, err := b.upTo(int64(len(backupMagic)))
	if err != nil {
		return time.Time{}, err
	}
	if string(magic) != backupMagic {
		return time.Time{}, damaged("it does not begin as a file written by mcgw backup does")
	}
	frame, err := b.frame()
	if err != nil {
		return time.Time{}, err
	}
	b.digest.Write(frame)
	payload, err := openFrame(frame, kindBackupStart, 0)
	if err != nil {
		return time.Time{}, err
	}
	if len(payload) != 8 {
		return time.Time{}, damaged("its header has the wrong length")
	}
	return time.Unix(0, int64(binary.BigEndian.Uint64(payload))).UTC(), nil
}

func (b *backupReader) end(frame []byte, number uint64) error {
	digest, err := openFrame(frame, kindBackupEnd, number)
	if err != nil {
		return err
	}
	if !bytes.Equal(digest, b.digest.Sum(nil)) {
		return damaged("its content does not match its end marker")
	}
	extra, err := b.upTo(1)
	if len(extra) > 0 {
		return damaged("it goes on after its end marker")
	}
	return err
}
