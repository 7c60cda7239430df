package history

import (
	"context"
	"crypto/rand"
	"database/sql"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const (
	// format is the version of schema.sql and of the arrays in its blocks. SQLite keeps it as user_version.
	format = 1
	// application tells a history from any other SQLite file. It spells "mcgw".
	application = 0x6d636777
	// slots is how many processes on etcd can share one storage.dir.
	slots = 8
)

//go:embed schema.sql
var schema string

var errForeign = errors.New("it is not a history that mcgw wrote")

// database is an open history file.
type database struct {
	*sql.DB
	place place
	// file is the one that was at the place when it was opened.
	file fs.FileInfo
	// id is the same in every backup of this history.
	id string
	// The writer changes these, under the history's mutex.
	written position
	size    int64
	gaps    int
	// least is its size when it last had only the whole state, after it had been too large.
	least int64
}

// place is the name of a history file, and the lock that makes it this process's.
type place struct {
	path string
	lock *os.File
}

// claim takes the first history in a folder that no other process has.
func claim(dir string) (place, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return place{}, err
	}
	for slot := 1; slot <= slots; slot++ {
		name := filepath.Join(dir, "history")
		if slot > 1 {
			name += fmt.Sprint("-", slot)
		}
		lock, err := os.OpenFile(name+".lock", os.O_RDWR|os.O_CREATE, 0o600)
		if err != nil {
			return place{}, err
		}
		if err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err == nil {
			return place{name + ".db", lock}, nil
		}
		if closeErr := lock.Close(); !errors.Is(err, syscall.EWOULDBLOCK) {
			return place{}, errors.Join(fmt.Errorf("locking %s: %w", lock.Name(), err), closeErr)
		}
	}
	return place{}, fmt.Errorf("%d other processes keep their histories in %s", slots, dir)
}

// besides returns a new name for a file that is kept beside the history.
func (p place) besides(why string) string {
	return p.path + "." + why + "-" + time.Now().UTC().Format("20060102T150405.000")
}

// setAside renames the history's files, and returns the new name.
func (p place) setAside(why string) (string, error) {
	name := p.besides(why)
	for _, suffix := range []string{"-wal", "-shm", ""} {
		if err := os.Rename(p.path+suffix, name+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	return name, nil
}

// dropLog removes the write-ahead log of a file that is gone, as it would be applied to the next.
func (p place) dropLog() error {
	for _, suffix := range []string{"-wal", "-shm"} {
		if err := os.Remove(p.path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// connect never makes a file, since the pool may connect again at any time.
func connect(path string, pragmas ...string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	options := url.Values{"mode": {"rw"}, "_pragma": pragmas}
	return sql.Open("sqlite", (&url.URL{Scheme: "file", Path: path, RawQuery: options.Encode()}).String())
}

// open opens the history at a place, and makes one if there is none.
func (p place) open(ctx context.Context) (*database, error) {
	// SQLite would let everybody read the file, and gives its others the same mode.
	if file, err := os.OpenFile(p.path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		_ = file.Close() // Nothing was written.
	} else if !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	file, err := os.Stat(p.path)
	if err != nil {
		return nil, err
	}
	pool, err := connect(p.path, "busy_timeout(2000)", "foreign_keys(on)", "synchronous(full)", "journal_size_limit(16777216)")
	if err != nil {
		return nil, err
	}
	db := &database{DB: pool, place: p, file: file}
	if err := db.prepare(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", p.path, err), pool.Close())
	}
	return db, nil
}

func (db *database) prepare(ctx context.Context) error {
	var made, version, tables int
	if err := db.QueryRowContext(ctx, `SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`).Scan(&made, &version, &tables); err != nil {
		return err
	}
	switch {
	case tables == 0:
		if _, err := db.ExecContext(ctx, fmt.Sprintf(`PRAGMA page_size = 8192; PRAGMA auto_vacuum = incremental;
			BEGIN; %s INSERT INTO progress (history) VALUES ('%s'); PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT`,
			schema, rand.Text(), application, format)); err != nil {
			return err
		}
	case made != application:
		return errForeign
	case version > format:
		return fmt.Errorf("it has format %d, and this mcgw reads up to %d; upgrade mcgw, or move the file away", version, format)
	}
	// With a write-ahead log no reader holds up the writer, an agency's own tools included.
	if _, err := db.ExecContext(ctx, `PRAGMA journal_mode = wal`); err != nil {
		return err
	}
	err := db.QueryRowContext(ctx, `SELECT `+columns+`, history FROM progress`).Scan(append(db.written.fields(), &db.id)...)
	if err == nil {
		db.size, db.gaps, err = db.measure(ctx)
	}
	return err
}

// measure returns the bytes that are in use, and the number of gaps.
func (db *database) measure(ctx context.Context) (size int64, gaps int, err error) {
	err = db.QueryRowContext(ctx, `SELECT (page_count - freelist_count) * page_size, (SELECT count(*) FROM holes)
		FROM pragma_page_count, pragma_freelist_count, pragma_page_size`).Scan(&size, &gaps)
	return size, gaps, err
}

func (db *database) close() error {
	if db == nil {
		return nil
	}
	return errors.Join(db.Close(), db.place.lock.Close())
}

// displaced reports whether the file has lost its name. SQLite would go on writing to it without a word.
func (db *database) displaced() bool {
	now, err := os.Stat(db.place.path)
	return errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(now, db.file)
}

// leaveDisplaced lets go of a file that somebody has moved, deleted or replaced, if that has happened.
func (h *History) leaveDisplaced(ctx context.Context) error {
	h.mu.Lock()
	db := h.db
	h.mu.Unlock()
	if db == nil || !db.displaced() {
		return nil
	}
	h.mu.Lock()
	h.db = nil
	h.lose(db.place.path + " was moved, deleted or replaced while the gateway ran, so the history has a gap")
	h.succeed("the history's file was moved, deleted or replaced")
	h.mu.Unlock()
	// A file that was moved lacks what is still in the log, and SQLite does not add that on closing it.
	_, _ = db.ExecContext(ctx, `PRAGMA wal_checkpoint(full)`)
	_ = db.Close()
	return errors.Join(db.place.dropLog(), db.place.lock.Close())
}

// succeed has the next file start from the whole state: the latest, or else that of the next record.
func (h *History) succeed(cause string) {
	if h.latest == nil {
		h.noted = position{}
		return
	}
	h.startOver(cause)
}

// damaged reports whether an error says that the file will never be of use again.
func damaged(err error) bool {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		primary := e.Code() & 0xff
		return primary == sqlite3.SQLITE_CORRUPT || primary == sqlite3.SQLITE_NOTADB
	}
	return errors.Is(err, errForeign)
}

// database returns the open database, and opens it if need be. A damaged one is
// kept under another name, and a new one is begun.
func (h *History) database() (*database, error) {
	h.mu.Lock()
	db := h.db
	h.mu.Unlock()
	if db != nil {
		return db, nil
	}
	p, err := claim(h.terms().Config().Storage.Dir)
	if err != nil {
		return nil, err
	}
	if db, err = p.open(context.Background()); damaged(err) {
		if err = h.abandon(p, err); err == nil {
			db, err = p.open(context.Background())
		}
	}
	if err != nil {
		return nil, errors.Join(err, p.lock.Close())
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.db = db
	return db, nil
}

// abandon sets a damaged file aside, which must be closed. Its successor starts from the whole state.
func (h *History) abandon(p place, damage error) error {
	name, err := p.setAside("damaged")
	if err != nil {
		return errors.Join(damage, err)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lose(fmt.Sprintf("the history was damaged (%v), and a new one was begun; the old file is %s", damage, name))
	h.succeed("the history was damaged")
	return nil
}

// statements runs statements of one transaction, until one of them fails. So a
// caller checks once, at the end.
type statements struct {
	ctx      context.Context //nolint:containedctx // It lives no longer than the transaction.
	tx       *sql.Tx
	prepared map[string]*sql.Stmt
	err      error
}

// transact runs a function in one transaction, and commits unless anything has failed.
func (db *database) transact(ctx context.Context, run func(*statements)) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	s := &statements{ctx: ctx, tx: tx, prepared: map[string]*sql.Stmt{}}
	if run(s); s.err != nil {
		_ = tx.Rollback() // After some errors SQLite has done so by itself.
		return s.err
	}
	return tx.Commit()
}

func (s *statements) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// exec runs a statement, and returns the number of the row that it has inserted.
func (s *statements) exec(query string, args ...any) (row int64) {
	if s.err == nil && s.prepared[query] == nil {
		s.prepared[query], s.err = s.tx.PrepareContext(s.ctx, query) //nolint:sqlclosecheck // The transaction closes it.
	}
	if s.err != nil {
		return 0
	}
	result, err := s.prepared[query].ExecContext(s.ctx, args...)
	if s.err = err; err == nil {
		row, s.err = result.LastInsertId()
	}
	return row
}

// rows runs a query, and yields once for each row, which it has scanned into the variables.
func (s *statements) rows(into []any, query string, args ...any) func(yield func() bool) {
	return func(yield func() bool) {
		if s.err != nil {
			return
		}
		rows, err := s.tx.QueryContext(s.ctx, query, args...)
		if s.err = err; err != nil {
			return
		}
		defer rows.Close()
		for s.err == nil && rows.Next() {
			if s.err = rows.Scan(into...); s.err != nil || !yield() {
				return
			}
		}
		s.fail(rows.Err())
	}
}

// row is rows for a query that has one row or none, and reports which.
func (s *statements) row(into []any, query string, args ...any) bool {
	for range s.rows(into, query, args...) {
		return true
	}
	return false
}
