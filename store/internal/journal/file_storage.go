package journal

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

// catchUpRounds bounds how often a compaction chases the log before it makes appends wait for the rest.
const catchUpRounds = 8

// fileStorage is the journal's present file. As a bbolt file never shrinks, compaction writes a new one
// and renames it over the old.
type fileStorage struct {
	dir string

	mu     sync.Mutex // held while appending, and while a new file takes over
	file   *boltFile
	tail   *tail // nil unless the file says that it has one
	head   head  // counts the tail's records too
	broken error // set when it is not known what a restart would find
}

func (s *fileStorage) append(_ context.Context, number uint64, record []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.broken != nil {
		return s.broken
	}
	var err error
	switch {
	case s.tail == nil:
		if s.tail, err = createTail(s.dir); err == nil {
			err = s.moveTail(true, record)
		}
	case s.tail.fits(record):
		err = s.tail.append(number, record)
	default:
		err = s.moveTail(true, record)
	}
	if err != nil {
		s.broken = cannotWrite(s.dir, err)
		return s.broken
	}
	s.head.last = number
	return nil
}

// moveTail commits the tail's records to bbolt, followed by any more, and notes
// there whether a tail goes on from them.
func (s *fileStorage) moveTail(goesOn bool, more ...[]byte) error {
	next := fileHead{head{s.head.snapshot, s.head.last + uint64(len(more))}, goesOn}
	first := s.head.last + 1 - uint64(len(s.tail.records))
	if err := s.file.put(&next, kindRecord, first, slices.Concat(s.tail.records, more)...); err != nil {
		return err
	}
	s.tail.rewind()
	return nil
}

func (s *fileStorage) image() image {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.imageLocked()
}

func (s *fileStorage) imageLocked() image {
	if s.tail == nil {
		return image{s.head, s.file.frames}
	}
	file, latest := s.file, s.tail.records
	moved := s.head.last - uint64(len(latest))
	return image{s.head, func(ctx context.Context, k kind, first, last uint64, yield func([]byte) error) error {
		if k != kindRecord {
			return file.frames(ctx, k, first, last, yield)
		}
		err := file.frames(ctx, k, first, min(last, moved), yield)
		for number := max(first, moved+1); err == nil && number <= last; number++ {
			err = yield(latest[number-moved-1])
		}
		return err
	}}
}

// release leaves everything in the one bbolt file, if it can.
func (s *fileStorage) release() (err error) {
	if s.tail != nil && s.broken == nil {
		if err = s.moveTail(false); err == nil {
			err = os.Remove(s.tail.file.Name())
		}
	}
	return errors.Join(cannotWrite(s.dir, err), s.close())
}

func (s *fileStorage) close() error { return errors.Join(s.closeTail(), s.file.close()) }

func (s *fileStorage) closeTail() (err error) {
	if s.tail != nil {
		err, s.tail = s.tail.file.Close(), nil
	}
	return err
}

func (s *fileStorage) tidy(context.Context) error { return removeStaged(s.dir) }

func (s *fileStorage) compact(ctx context.Context, settle func()) (snapshot, error) {
	im := s.image()
	settle()
	staged, err := stage(s.dir, im.last, im.live(ctx))
	if err != nil {
		return snapshot{}, err
	}
	for range catchUpRounds {
		if im = s.image(); im.last-staged.head.last <= 1 {
			break
		}
		if err := staged.catchUp(ctx, im); err != nil {
			return snapshot{}, errors.Join(err, staged.discard())
		}
	}
	unused, err := s.switchTo(ctx, staged)
	// Freeing a large file takes time, so appends have resumed by now.
	return staged.head.snapshot, errors.Join(err, unused.close(), removeStaged(s.dir))
}

// switchTo completes the staged file and makes it the journal. It returns the file that is left over.
func (s *fileStorage) switchTo(ctx context.Context, staged *stagedFile) (*boltFile, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := staged.catchUp(ctx, s.imageLocked()); err != nil {
		return staged.file, err
	}
	if err := staged.install(); err != nil {
		s.broken = err
		return staged.file, err
	}
	old := s.file
	s.file, s.head = staged.file, staged.head
	return old, s.closeTail()
}

// stagedFile is a complete journal file that is not yet the journal.
type stagedFile struct {
	dir  string
	file *boltFile
	head head
}

// stage writes a file with src as its snapshot. It syncs each chunk, since one large sync at the end
// would make appends to the same disk wait.
func stage(dir string, through uint64, src source) (*stagedFile, error) {
	if err := removeStaged(dir); err != nil {
		return nil, cannotWrite(dir, err)
	}
	file, err := openBolt(filepath.Join(dir, stagedName))
	if err != nil {
		return nil, errors.Join(cannotWrite(dir, err), removeStaged(dir))
	}
	f := &stagedFile{dir: dir, file: file, head: head{last: through}}
	f.head.snapshot, err = writeSnapshot(through, src, func(number uint64, chunk []byte) error {
		return cannotWrite(dir, file.put(nil, kindChunk, number, chunk))
	})
	if err == nil {
		err = cannotWrite(dir, file.put(&fileHead{head: f.head}, kindRecord, 0))
	}
	if err != nil {
		return nil, errors.Join(err, f.discard())
	}
	return f, nil
}

// catchUp copies the records of im that the file lacks.
func (f *stagedFile) catchUp(ctx context.Context, im image) error {
	var batch [][]byte
	size := 0
	return im.frames(ctx, kindRecord, f.head.last+1, im.last, func(record []byte) error {
		first := f.head.last + 1
		number := first + uint64(len(batch))
		if _, err := openFrame(record, kindRecord, number); err != nil {
			return err
		}
		batch, size = append(batch, bytes.Clone(record)), size+len(record)
		if size < 4*chunkSize && number < im.last {
			return nil
		}
		f.head.last = number
		err := f.file.put(&fileHead{head: f.head}, kindRecord, first, batch...)
		batch, size = nil, 0
		return errors.Join(cannotWrite(f.dir, err), ctx.Err())
	})
}

func (f *stagedFile) install() error {
	if err := os.Rename(filepath.Join(f.dir, stagedName), filepath.Join(f.dir, journalName)); err != nil {
		return cannotWrite(f.dir, err)
	}
	return cannotWrite(f.dir, syncDir(f.dir))
}

func (f *stagedFile) discard() error { return errors.Join(f.file.close(), removeStaged(f.dir)) }

func removeStaged(dir string) error {
	if err := os.Remove(filepath.Join(dir, stagedName)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
