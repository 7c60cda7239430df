package journal

import (
	"errors"
	"fmt"
)

// ErrNotEmpty is returned by Restore when it would discard state without leave to do so.
var ErrNotEmpty = errors.New("the journal is not empty")

var (
	errReleased = errors.New("this process is no longer the journal's writer")
	errClosed   = errors.New("the journal is closed")
)

// flaw is something wrong with stored bytes. Whoever knows where they were stored adds the remedy.
type flaw struct {
	class  error // ErrDamaged or ErrNewerFormat
	detail string
}

func flawed(class error, format string, args ...any) error {
	return &flaw{class, fmt.Sprintf(format, args...)}
}

func damaged(format string, args ...any) error { return flawed(ErrDamaged, format, args...) }

func (f *flaw) Error() string { return f.class.Error() + ": " + f.detail }
func (f *flaw) Unwrap() error { return f.class }

func isFlaw(err error) bool { return errors.Is(err, ErrDamaged) || errors.Is(err, ErrNewerFormat) }

// advise tells the operator what to do about a flaw in the journal at place. Other errors pass unchanged.
func advise(place string, err error) error {
	switch {
	case errors.Is(err, ErrDamaged):
		return fmt.Errorf("%s: %w; restore a backup over it with mcgw restore, "+
			"or move all of it away to start with no state", place, err)
	case errors.Is(err, ErrNewerFormat):
		return fmt.Errorf("%s: %w; run the newer mcgw, or restore a backup taken by this one", place, err)
	}
	return err
}

// backupFlaw is a flaw found in a backup, worded so that nobody suspects the journal.
type backupFlaw struct{ *flaw }

func (f backupFlaw) Error() string {
	if errors.Is(f.class, ErrNewerFormat) {
		return "the backup was taken by a newer mcgw: " + f.detail + "; nothing was changed, restore it with that mcgw"
	}
	return "the backup is damaged: " + f.detail + "; nothing was changed, copy it again or use another backup"
}

func notEmpty(place string) error {
	return fmt.Errorf("%s: %w; ask to overwrite it if its state may be discarded", place, ErrNotEmpty)
}
