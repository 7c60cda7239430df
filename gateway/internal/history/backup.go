package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Copy returns a copy of the database, with all that has happened so far. It is a
// file without a name, so that a slow reader does not make the write-ahead log grow.
func (h *History) Copy(ctx context.Context) (io.ReadCloser, error) {
	behind := h.settle(ctx)
	h.mu.Lock()
	db := h.db
	h.mu.Unlock()
	if db == nil {
		return nil, cmp.Or(behind, errOpening)
	}
	h.copying.Lock()
	defer h.copying.Unlock()
	name := db.place.path + ".copy"
	copied, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	_, err = db.ExecContext(ctx, `VACUUM INTO ?`, name)
	if err = errors.Join(err, os.Remove(name)); err != nil {
		return nil, errors.Join(err, copied.Close())
	}
	return copied, nil
}

// Restoration takes the history in a backup. Nothing changes until Commit.
type Restoration struct {
	dir    string
	staged *os.File
}

// Restore begins to restore the history in a folder.
func Restore(dir string) *Restoration { return &Restoration{dir: dir} }

// Write takes the next piece of the copy that [History.Copy] made.
func (r *Restoration) Write(data []byte) (n int, err error) {
	if r.staged == nil {
		if err = os.MkdirAll(r.dir, 0o700); err == nil {
			r.staged, err = os.CreateTemp(r.dir, "history.restored-*")
		}
		if err != nil {
			return 0, fmt.Errorf("there is no place for the backup's history: %w", err)
		}
	}
	return r.staged.Write(data)
}

// Commit puts the backup's history in place, and says in words what it has done.
// No record is lost: the history that is there stays if the backup is a copy of
// it, since it goes on from there. Any other is kept under another name.
func (r *Restoration) Commit(ctx context.Context) (string, error) {
	if r.staged == nil {
		return "the backup has no history, so the one here is left as it is", nil
	}
	p, err := claim(r.dir)
	if err != nil {
		return "", err
	}
	defer p.lock.Close()
	if err := r.staged.Sync(); err != nil {
		return "", err
	}
	done := "the backup's history is in " + p.path
	if _, err := os.Stat(p.path); !errors.Is(err, fs.ErrNotExist) {
		if id := soundID(ctx, p.path); id != "" && id == soundID(ctx, r.staged.Name()) {
			return r.keepBoth(ctx, p)
		}
		name, err := p.setAside("replaced")
		if err != nil {
			return "", err
		}
		done += ", and the one that was there is now " + name
	}
	if err := p.dropLog(); err != nil {
		return "", err
	}
	return done, os.Rename(r.staged.Name(), p.path)
}

// keepBoth leaves a history in place, and its backup beside it if that has more.
func (r *Restoration) keepBoth(ctx context.Context, p place) (string, error) {
	db, err := connect(p.path)
	if err != nil {
		return "", err
	}
	defer db.Close()
	db.SetMaxOpenConns(1)
	var deleted int
	if _, err = db.ExecContext(ctx, `ATTACH ? AS backup`, r.staged.Name()); err == nil {
		err = db.QueryRowContext(ctx, `SELECT count(DISTINCT record) FROM backup.states b
			WHERE NOT EXISTS (SELECT 1 FROM main.states s WHERE s.record = b.record AND s.at = b.at)`).Scan(&deleted)
	}
	if err = errors.Join(err, db.Close()); err != nil || deleted == 0 {
		return "the history in " + p.path + " stays in use; it already has everything in the backup", err
	}
	name := p.besides("backup")
	return fmt.Sprintf("the history in %s stays in use; it has since deleted %d of the backup's sessions, so the backup's history is kept as %s",
		p.path, deleted, name), os.Rename(r.staged.Name(), name)
}

// soundID returns which history a file is, or "" if it is damaged or is none.
func soundID(ctx context.Context, path string) (id string) {
	db, err := connect(path)
	if err != nil {
		return ""
	}
	defer db.Close()
	if db.QueryRowContext(ctx, `SELECT history FROM progress WHERE (SELECT quick_check FROM pragma_quick_check) = 'ok'`).Scan(&id) != nil {
		return ""
	}
	return id
}

// Close removes what Commit has not taken.
func (r *Restoration) Close() {
	if r.staged != nil {
		_ = r.staged.Close()
		_ = os.Remove(r.staged.Name())
	}
}
