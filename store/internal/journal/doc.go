// Package journal makes a set of keyed values durable, as a log of atomic
// records that is folded into a snapshot from time to time. It knows nothing
// of what the values mean.
//
// # Frames
//
// Everything stored, on either back end or in a backup, is a frame. Integers
// are big-endian.
//
//	checksum  4 bytes  CRC-32C of all that follows
//	version   1 byte   1
//	kind      1 byte   1 head, 2 record, 3 chunk, 4 backup header, 5 backup end, 6 tail header, 7 annex
//	number    8 bytes  the frame's place in its sequence
//	payload
//
// The payload of a record or a snapshot chunk is a run of entries: the key's
// length and the value's as uvarints, then the key and the value. A snapshot
// holds each live key once, in the order of their last writes.
//
// The head, numbered 0, has four 8-byte integers: the last record folded into
// the snapshot, the snapshot's count of chunks, its size, and the last record.
// The journal is chunks 1 to count and then the records after the snapshot. Any
// of these that is missing is damage; anything else is a leftover.
//
// A later format must keep the checksum, the version and the head where they
// are, so that this one can tell it from damage.
//
// # In a directory
//
// journal.db is a bbolt file with the buckets head, snapshot and log. The last
// two hold a bucket per frame, named by its number; a frame is always under the
// key f. Records and the head are written in one synced transaction. Beside the
// head, under the key t, is a tail header whose one byte is 1 if journal.tail
// may hold later records; otherwise that file means nothing.
//
// journal.tail has 256 KiB. It starts with a tail header that holds the number
// of the last record acknowledged. From 4 KiB on come records, each after its
// length in 4 bytes, for as long as their numbers go on from the head's last.
// A writer that stops in good order moves them to journal.db and removes it.
//
// Compaction and Restore build journal.db.new and rename it, so the old space
// goes back to the file system. journal.lock carries the process's lock, and is
// empty until there has been a journal.db.
//
// # In etcd
//
// Under the prefix, with numbers in hexadecimal:
//
//	control/leader                     on the writer's lease; names its addresses
//	control/head
//	data/log/NUMBER/PART
//	data/snapshot/THROUGH/NUMBER/PART
//
// A frame is cut into parts of 512 KiB. The last part of a record goes into one
// transaction with the head, which commits it. Every write is conditional on the
// leader key being on the writer's lease. Standbys watch control/ and read what
// each new head adds. They revoke the lease of a writer that has died or fallen
// silent. After each snapshot the writer compacts etcd's history.
//
// # In a backup
//
// The line "mcgw backup", then frames, each after its length in 4 bytes: a
// header with the time in nanoseconds since 1970, the chunks of a snapshot, the
// pieces of an annex if there is one, and an end marker with the SHA-256 of the
// frames before it. The annex is the caller's: a gateway puts its history there.
package journal
