// Package backup saves a running gateway's state to a file that is whole, or is not there.
package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/owner"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/store"
)

// Options adjust Save.
type Options struct {
	// Overwrite allows it to replace a file, once the new backup is complete.
	Overwrite bool
	// WithoutHistory leaves the history out.
	WithoutHistory bool
	// Silence bounds the wait for each piece, not for the whole; 0 means no bound.
	Silence time.Duration
}

// Saved describes a backup.
type Saved struct {
	File  string    `json:"file"`
	Bytes int64     `json:"bytes"`
	Taken time.Time `json:"taken_time"`
	// Warning says why the history is missing, if it should not be.
	Warning string `json:"warning,omitempty"`
}

// Save streams a backup to a file that only its owner can read. The file
// appears once the backup is on disk and has been read back.
func Save(ctx context.Context, client *adminclient.Client, file string, o Options) (saved Saved, err error) {
	if err := vacant(file, o.Overwrite); err != nil {
		return saved, err
	}
	partial, err := os.CreateTemp(filepath.Dir(file), "."+filepath.Base(file)+".partial-*")
	if err != nil {
		return saved, fmt.Errorf("cannot write to the folder %s: %w", filepath.Dir(file), errors.Unwrap(err))
	}
	defer os.Remove(partial.Name())
	defer partial.Close()

	saved.File = file
	if err := saved.download(ctx, client, partial, o); err != nil {
		return saved, err
	}
	if err := keepOwner(file, partial); err != nil {
		return saved, err
	}
	if err := partial.Sync(); err != nil {
		return saved, err
	}
	if saved.Taken, err = verify(ctx, io.NewSectionReader(partial, 0, saved.Bytes)); err != nil {
		return saved, fmt.Errorf("what the gateway sent could not be restored: %w", err)
	}
	return saved, publish(partial.Name(), file, o.Overwrite)
}

// keepOwner gives a backup to the owner of the one that it replaces. A first one stays its maker's.
func keepOwner(file string, replacement *os.File) error {
	if _, err := os.Lstat(file); err == nil {
		if uid, gid, isRoot := owner.Of(file); isRoot {
			return replacement.Chown(uid, gid)
		}
	}
	return nil
}

// vacant says whether a backup may take a name.
func vacant(file string, overwrite bool) error {
	info, err := os.Lstat(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a plain file; name the file to write", file)
	case !overwrite:
		return fmt.Errorf("%s exists; choose another name, or give --overwrite", file)
	}
	return nil
}

func (s *Saved) download(ctx context.Context, client *adminclient.Client, w io.Writer, o Options) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := client.Backup(ctx, &adminv1.BackupRequest{WithoutHistory: o.WithoutHistory})
	if err != nil {
		return err
	}
	for {
		piece, err := client.Within(o.Silence, cancel, stream.Recv)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			_, err = w.Write(piece.GetData())
		}
		if err != nil {
			return err
		}
		s.Bytes, s.Warning = s.Bytes+int64(len(piece.GetData())), piece.GetWarning()
	}
}

// verify restores the backup into memory: a proxy can cut a stream short and still end it cleanly.
func verify(ctx context.Context, backup io.Reader) (taken time.Time, err error) {
	scratch, _ := store.OpenMemory()
	defer scratch.Close()
	return scratch.Restore(ctx, bufio.NewReader(backup), false)
}

// publish gives a complete backup its name. A link, unlike a rename, fails if
// the name has been taken meanwhile; not every file system has links.
func publish(partial, file string, overwrite bool) error {
	if os.Link(partial, file) != nil {
		if err := vacant(file, overwrite); err != nil {
			return err
		}
		if err := os.Rename(partial, file); err != nil {
			return err
		}
	}
	folder, err := os.Open(filepath.Dir(file))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
