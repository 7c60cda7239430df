package journal

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"
)

const (
	journalName = "journal.db"
	stagedName  = "journal.db.new"
	tailName    = "journal.tail"
	lockName    = "journal.lock"
)

// fileJournal is a journal in a directory that this process has locked.
type fileJournal struct {
	dir   string
	log   *slog.Logger
	floor uint64
	lock  *os.File
	seat  seat
	close func() error
}

// OpenFile locks the journal in dir, creating the directory if need be. It returns ErrInUse if another
// process has the lock. The content is read, and any damage reported, by Acquire, so that Restore can
// replace a journal that is damaged.
func OpenFile(dir string, log *slog.Logger) (Journal, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot create the journal's directory: %w", err)
	}
	lock, err := os.OpenFile(filepath.Join(dir, lockName), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, cannotWrite(dir, err)
	}
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = lock.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("%s: %w; stop that process first", dir, ErrInUse)
		}
		return nil, fmt.Errorf("cannot lock %s: %w; keep the journal on a local disk", lock.Name(), err)
	}
	j := &fileJournal{dir: dir, log: log, floor: defaultFloor, lock: lock}
	j.close = sync.OnceValue(func() error {
		// Closing alone would not unlock while a child that is being started still shares the descriptor.
		return errors.Join(j.seat.vacate(true), syscall.Flock(int(lock.Fd()), syscall.LOCK_UN), lock.Close())
	})
	return j, nil
}

func (j *fileJournal) Close() error { return j.close() }

func (j *fileJournal) Acquire(ctx context.Context, apply func([]Entry) error, _ func()) (Writer, error) {
	return j.seat.occupy(func() (*writer, error) {
		u := newUsage(j.floor)
		s, err := j.load(ctx, u, apply)
		if err != nil {
			return nil, advise(j.dir, err)
		}
		return newWriter(s).compactWith(newCompactor(s, u, j.log)), nil
	})
}

// load opens the journal's file, which a new directory is given first, and replays it.
func (j *fileJournal) load(ctx context.Context, u *usage, apply func([]Entry) error) (*fileStorage, error) {
	if err := j.initialize(); err != nil {
		return nil, err
	}
	path := filepath.Join(j.dir, journalName)
	if err := verifyBolt(path); errors.Is(err, fs.ErrNotExist) {
		return nil, damaged("%s is missing, although there has been one", journalName)
	} else if err != nil {
		return nil, err
	}
	file, err := openBolt(path)
	if err != nil {
		return nil, err
	}
	stored, err := file.head()
	s := &fileStorage{dir: j.dir, file: file, head: stored.head}
	if err == nil && stored.hasTail {
		if s.tail, err = openTail(j.dir, stored.last); err == nil {
			s.head.last += uint64(len(s.tail.records))
		}
	}
	if err == nil {
		err = s.image().replay(ctx, u, apply)
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

// initialize creates an empty journal if there has never been one. The lock file is empty until then and
// not afterwards, which is how a lost file is told from a new directory.
func (j *fileJournal) initialize() error {
	if info, err := j.lock.Stat(); err != nil || info.Size() > 0 {
		return err
	}
	if _, err := os.Lstat(filepath.Join(j.dir, journalName)); errors.Is(err, fs.ErrNotExist) {
		staged, err := stage(j.dir, 0, func(func(Entry) error) error { return nil })
		if err != nil {
			return err
		}
		if err := errors.Join(staged.install(), staged.file.close(), syncDir(filepath.Join(j.dir, ".."))); err != nil {
			return err
		}
	}
	if _, err := j.lock.WriteAt([]byte("This directory holds an mcgw journal.\n"), 0); err != nil {
		return cannotWrite(j.dir, err)
	}
	return cannotWrite(j.dir, j.lock.Sync())
}

func (j *fileJournal) replace(ctx context.Context, src source, overwrite bool) error {
	_, err := j.seat.occupy(func() (*writer, error) {
		old, err := j.load(ctx, newUsage(0), func([]Entry) error { return nil })
		unreadable := isFlaw(err)
		if err == nil {
			err = old.release()
		}
		switch {
		case err != nil && !unreadable:
			return nil, err
		case !overwrite && (unreadable || old.head.last > 0):
			return nil, notEmpty(j.dir)
		}
		staged, err := stage(j.dir, 1, src)
		if err != nil {
			return nil, err
		}
		if unreadable {
			if err := j.setAside(); err != nil {
				return nil, errors.Join(err, staged.discard())
			}
		}
		return nil, errors.Join(staged.install(), staged.file.close())
	})
	return err
}

// setAside keeps unreadable files for whoever wants to examine them. A crash right afterwards leaves the
// journal missing, which is reported as damage too.
func (j *fileJournal) setAside() error {
	suffix := ".damaged-" + time.Now().UTC().Format("20060102T150405.000000000Z")
	for _, name := range []string{journalName, tailName} {
		path := filepath.Join(j.dir, name)
		if err := os.Rename(path, path+suffix); err == nil {
			j.log.Warn("kept a file of the journal that could not be read", "path", path+suffix)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("cannot set the damaged journal aside: %w", err)
		}
	}
	return nil
}

// cannotWrite adds the likely remedy to a failed write. It cannot be more specific, as bbolt reports
// some of the operating system's errors as text only.
func cannotWrite(dir string, err error) error {
	if err == nil || isFlaw(err) {
		return advise(dir, err)
	}
	return fmt.Errorf("cannot write to the journal in %s: %w; check that the disk is writable and has free space",
		dir, err)
}

// syncDir makes a directory's entries durable. A parent that may not be read is left to the system.
func syncDir(dir string) error {
	d, err := os.Open(dir)
	if errors.Is(err, fs.ErrPermission) {
		return nil
	} else if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}
