package journal

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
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
	head   head
	broken error // set when it is not known which file a restart would find
}

func (s *fileStorage) append(_ context.Context, number uint64, record []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.broken != nil {
		return s.broken
	}
	next := head{s.head.snapshot, number}
	if err := s.file.put(&next, kindRecord, number, record); err != nil {
		return cannotWrite(s.dir, err)
	}
	s.head = next
	return nil
}

func (s *fileStorage) image() image {
	s.mu.Lock()
	defer s.mu.Unlock()
	return image{s.head, s.file.frames}
}

func (s *fileStorage) release() error { return s.file.close() }

func (s *fileStorage) tidy(context.Context) error { return removeStaged(s.dir) }

func (s *fileStorage) compact(ctx context.Context) (snapshot, error) {
	im := s.image()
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
	if err := staged.catchUp(ctx, image{s.head, s.file.frames}); err != nil {
		return staged.file, err
	}
	if err := staged.install(); err != nil {
		s.broken = err
		return staged.file, err
	}
	old := s.file
	s.file, s.head = staged.file, staged.head
	return old, nil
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
		err = cannotWrite(dir, file.put(&f.head, kindRecord, 0))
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
		err := f.file.put(&f.head, kindRecord, first, batch...)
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
