package journal

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// The tail's header has a page to itself, so that no one bad page can take both
// a record and the word that it was acknowledged.
const (
	tailHeader = 4 << 10
	tailSize   = 256 << 10
)

// tail holds the latest records in a file that is written in full beforehand.
// An append to it costs one sync and changes no metadata, where a bbolt commit
// costs two syncs and several pages. When it is full its records move to bbolt
// in one transaction, and it is used again from the start.
type tail struct {
	file *os.File
	// records are those that bbolt lacks. Images share the slice, so it is only
	// added to, or replaced.
	records [][]byte
	end     int
}

// createTail replaces any tail in dir, whose frames may be another journal's.
func createTail(dir string) (*tail, error) {
	file, err := os.OpenFile(filepath.Join(dir, tailName), os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	t := &tail{file: file, end: tailHeader}
	_, err = file.Write(make([]byte, tailSize))
	if err := errors.Join(err, t.acknowledge(0), file.Sync(), syncDir(dir)); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return t, nil
}

// openTail finds the records that follow the given one.
func openTail(dir string, last uint64) (*tail, error) {
	path := filepath.Join(dir, tailName)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) != tailSize {
		return nil, damaged("%s is missing or cut short, and may have held the latest records", tailName)
	} else if err != nil {
		return nil, err
	}
	acknowledged, err := openFrame(data[:frameHeader+8], kindTail, 0)
	if err != nil {
		return nil, err
	}
	t := &tail{end: tailHeader}
	for rest := data[t.end:]; len(rest) >= 4; rest = data[t.end:] {
		record := rest[4:][:min(int64(binary.BigEndian.Uint32(rest)), int64(len(rest)-4))]
		if _, err := openFrame(record, kindRecord, last+1); err != nil {
			break // What follows is from an earlier round, or an append that a crash tore.
		}
		t.records, t.end, last = append(t.records, record), t.end+4+len(record), last+1
	}
	if last < binary.BigEndian.Uint64(acknowledged) {
		return nil, damaged("record %d was acknowledged, and is in neither %s nor %s", last+1, journalName, tailName)
	}
	if t.file, err = os.OpenFile(path, os.O_RDWR, 0); err != nil {
		return nil, err
	}
	// After a failed sync the page cache can show a record that the disk lacks. Counting
	// the tail as full has the next append write them all again, to bbolt.
	t.end = tailSize
	return t, nil
}

func (t *tail) fits(record []byte) bool { return t.end+4+len(record)+4 <= tailSize }

func (t *tail) append(number uint64, record []byte) error {
	stored := append(binary.BigEndian.AppendUint32(make([]byte, 0, len(record)+8), uint32(len(record))), record...)
	// A length of zero ends the records, so that no value from an earlier round can pass for the next.
	if _, err := t.file.WriteAt(append(stored, 0, 0, 0, 0), int64(t.end)); err != nil {
		return err
	}
	if err := syncData(t.file); err != nil {
		return err
	}
	t.records, t.end = append(t.records, stored[4:]), t.end+len(stored)
	return t.acknowledge(number)
}

// acknowledge notes that a record is durable, which is how its loss is told
// from a torn append. The note needs no sync of its own: it survives the death
// of the process, and after a power cut it is at most one record behind.
func (t *tail) acknowledge(number uint64) error {
	_, err := t.file.WriteAt(seal(binary.BigEndian.AppendUint64(startFrame(nil, kindTail, 0), number)), 0)
	return err
}

func (t *tail) rewind() { t.records, t.end = nil, tailHeader }
