package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"os"
	"syscall"
)

// The layout of a bbolt file, version 2, which is in the machine's byte order.
const (
	boltMagic    = 0xED0CDAED
	boltVersion  = 2
	pageHeader   = 16 // id, flags, count, overflow
	elementSize  = 16
	bucketHeader = 16 // root page, sequence
	metaSize     = 64
	branchPage   = 1
	leafPage     = 2
	bucketFlag   = 1
	noFreelist   = 1<<64 - 1
	maxTreeDepth = 64
)

var native = binary.NativeEndian

// verifyBolt checks the structure of a bbolt file before bbolt sees it, because bbolt trusts its file: it
// takes an empty one for new, silently goes back one commit if the latest meta page is bad, and on a bad
// tree may loop, or fault in a goroutine where nobody can recover. Frames have their own checksums.
func verifyBolt(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if info.Size() < pageHeader+metaSize {
		return damaged("the file has only %d bytes", info.Size())
	}
	data, err := syscall.Mmap(int(f.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return &os.PathError{Op: "map", Path: path, Err: err}
	}
	return errors.Join(survive(func() error { return verifyPages(data) }), syscall.Munmap(data))
}

type boltMeta struct{ pageSize, root, freelist, pages, commit uint64 }

func readMeta(data []byte, offset uint64) (boltMeta, error) {
	if offset+pageHeader+metaSize > uint64(len(data)) {
		return boltMeta{}, damaged("the file is cut short")
	}
	m := data[offset+pageHeader:]
	sum := fnv.New64a()
	_, _ = sum.Write(m[:metaSize-8])
	// A meta page's content lies within one sector, so even a power cut does not tear it.
	if native.Uint32(m) != boltMagic || native.Uint32(m[4:]) != boltVersion || native.Uint64(m[56:]) != sum.Sum64() {
		return boltMeta{}, damaged("the file's header at byte %d is not valid", offset)
	}
	return boltMeta{
		pageSize: uint64(native.Uint32(m[8:])), root: native.Uint64(m[16:]),
		freelist: native.Uint64(m[32:]), pages: native.Uint64(m[40:]), commit: native.Uint64(m[48:]),
	}, nil
}

func verifyPages(data []byte) error {
	meta, err := readMeta(data, 0)
	if err != nil {
		return err
	}
	other, err := readMeta(data, meta.pageSize)
	if err != nil {
		return err
	}
	if other.commit > meta.commit {
		meta = other
	}
	if meta.pageSize < pageHeader+metaSize || meta.pages > uint64(len(data))/meta.pageSize {
		return damaged("the file is cut short: it has %d of %d bytes", len(data), meta.pages*meta.pageSize)
	}
	t := boltTree{data: data, pageSize: meta.pageSize, seen: make([]bool, meta.pages)}
	if meta.freelist != noFreelist { // another tool has written to the file
		if _, ok := t.claim(meta.freelist); !ok {
			return damaged("the file's free list is malformed")
		}
	}
	return t.page(meta.root, &keyOrder{}, 0)
}

type boltTree struct {
	data     []byte
	pageSize uint64
	seen     []bool
}

// keyOrder checks that the keys of one bucket ascend. A branch's key may recur as the first key below it.
type keyOrder struct {
	last     []byte
	fromLeaf bool
}

func (o *keyOrder) next(key []byte, leaf bool) bool {
	c := bytes.Compare(key, o.last)
	ok := c > 0 || c == 0 && !o.fromLeaf
	o.last, o.fromLeaf = key, leaf
	return ok && len(key) > 0
}

// claim returns a page with its overflow, unless it is out of bounds or was claimed before.
func (t *boltTree) claim(id uint64) ([]byte, bool) {
	if id < 2 || id >= uint64(len(t.seen)) {
		return nil, false
	}
	page := t.data[id*t.pageSize:]
	end := id + 1 + uint64(native.Uint32(page[12:]))
	if native.Uint64(page) != id || end > uint64(len(t.seen)) {
		return nil, false
	}
	for i := id; i < end; i++ {
		if t.seen[i] {
			return nil, false
		}
		t.seen[i] = true
	}
	return page[:(end-id)*t.pageSize], true
}

func malformed(id uint64) error { return damaged("page %d of the file is malformed", id) }

func (t *boltTree) page(id uint64, order *keyOrder, depth int) error {
	page, ok := t.claim(id)
	if !ok {
		return malformed(id)
	}
	return t.node(id, page, order, depth)
}

func (t *boltTree) node(id uint64, page []byte, order *keyOrder, depth int) error {
	flags, count := native.Uint16(page[8:]), int(native.Uint16(page[10:]))
	leaf := flags == leafPage
	if !leaf && (flags != branchPage || count == 0) || pageHeader+count*elementSize > len(page) || depth > maxTreeDepth {
		return malformed(id)
	}
	for i := range count {
		element := page[pageHeader+i*elementSize:]
		field := func(n int) uint64 { return uint64(native.Uint32(element[4*n:])) }
		start, keyLen, valueLen := field(0), field(1), uint64(0)
		if leaf {
			start, keyLen, valueLen = field(1), field(2), field(3)
		}
		if start+keyLen+valueLen > uint64(len(element)) || !order.next(element[start:][:keyLen], leaf) {
			return malformed(id)
		}
		var err error
		if !leaf {
			err = t.page(native.Uint64(element[8:]), order, depth+1)
		} else if field(0)&bucketFlag != 0 {
			err = t.bucket(id, element[start+keyLen:][:valueLen], depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// bucket checks a bucket that is described, and if it is small also stored, in page id.
func (t *boltTree) bucket(id uint64, value []byte, depth int) error {
	if len(value) < bucketHeader {
		return malformed(id)
	}
	if root := native.Uint64(value); root != 0 {
		return t.page(root, &keyOrder{}, depth)
	}
	inline := value[bucketHeader:]
	if len(inline) < pageHeader || native.Uint16(inline[8:]) != leafPage {
		return malformed(id)
	}
	return t.node(id, inline, &keyOrder{}, depth)
}
