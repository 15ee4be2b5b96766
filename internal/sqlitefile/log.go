package sqlitefile

import (
	"bytes"
	"encoding/binary"
	"maps"
)

const (
	logMagic        = "\x37\x7f\x06"
	logHeaderSize   = 32
	frameHeaderSize = 24
	frameSize       = frameHeaderSize + pageSize
	// sumSize is the size of the running checksum, which ends the log's header and each frame's.
	sumSize = 8
)

// readLog finds the newest committed version of each page in the write-ahead log. SQLite stops at the
// first damaged frame; this passes over it, since each frame's checksum goes on from the one stored before.
func (f *File) readLog(size int64) map[uint32]int64 {
	committed, pending := map[uint32]int64{}, map[uint32]int64{}
	// A log is used again from its start, under a new salt, so the first sound frame has the current one.
	var salt []byte
	previous := f.read(f.log, logHeaderSize-sumSize, sumSize)
	header := f.read(f.log, 0, logHeaderSize)
	if bytes.HasPrefix(header, []byte(logMagic)) && sumsTo(previous, make([]byte, sumSize), header[:logHeaderSize-sumSize]) {
		salt = header[16:24]
	}
	for at := int64(logHeaderSize); at+frameSize <= size; at += frameSize {
		frame := f.read(f.log, at, frameSize)
		number, commits := binary.BigEndian.Uint32(frame), binary.BigEndian.Uint32(frame[4:]) != 0
		frameSalt, sum := frame[8:16], frame[16:frameHeaderSize]
		sound := number != 0 && sumsTo(sum, previous, frame[:8], frame[frameHeaderSize:])
		if previous = sum; sound && salt == nil {
			salt = frameSalt
		}
		if !bytes.Equal(frameSalt, salt) {
			continue
		}
		if sound {
			pending[number] = at + frameHeaderSize
		}
		if commits {
			maps.Copy(committed, pending)
			clear(pending)
		}
	}
	return committed
}

// sumsTo reports whether the checksum of parts, begun at from, is want. Its words are in the byte order
// of the machine that wrote the log.
func sumsTo(want, from []byte, parts ...[]byte) bool {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		a, b := binary.BigEndian.Uint32(from), binary.BigEndian.Uint32(from[4:])
		for _, part := range parts {
			for ; len(part) > 0; part = part[8:] {
				a += order.Uint32(part) + b
				b += order.Uint32(part[4:]) + a
			}
		}
		if a == binary.BigEndian.Uint32(want) && b == binary.BigEndian.Uint32(want[4:]) {
			return true
		}
	}
	return false
}
