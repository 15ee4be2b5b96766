package sqlitefile

import (
	"encoding/binary"
	"iter"
)

// pointerSize is the size of a page's number, and the least size of a cell.
const pointerSize = 4

// cells returns, for each cell of a tree's page, the rest of the page from that cell on.
func cells(page []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		pointers := 8
		switch page[0] {
		case indexInterior, tableInterior:
			pointers += pointerSize
		case indexLeaf, tableLeaf:
		default:
			return
		}
		end := pointers + 2*int(binary.BigEndian.Uint16(page[3:]))
		for ; pointers < end && end <= pageSize; pointers += 2 {
			at := int(binary.BigEndian.Uint16(page[pointers:]))
			if at >= end && at+pointerSize <= pageSize && !yield(page[at:]) {
				return
			}
		}
	}
}

// record decodes a cell of a page of the given kind.
func (f *File) record(kind byte, cell []byte) (r Record, ok bool) {
	// These say how much of a payload may stay on its page.
	const mostOfARow, mostOfAnEntry = pageSize - 35, (pageSize-12)*64/255 - 23
	switch kind {
	case tableInterior:
		return r, false
	case indexInterior:
		cell = cell[pointerSize:]
	}
	size, cell := varint(cell)
	most := int64(mostOfAnEntry)
	if r.InIndex = kind != tableLeaf; !r.InIndex {
		r.RowID, cell = varint(cell)
		most = mostOfARow
	}
	payload, ok := f.payload(cell, size, most)
	if ok {
		r.Values, ok = values(payload)
	}
	return r, ok
}

// payload joins the part of a payload that is in its cell with the rest, from a chain of overflow pages.
func (f *File) payload(cell []byte, size, most int64) ([]byte, bool) {
	const least, perPage = (pageSize-12)*32/255 - 23, pageSize - pointerSize
	if size <= 0 || size/perPage > int64(f.pageCount()) {
		return nil, false
	}
	if size <= most {
		return cell[:min(size, int64(len(cell)))], size <= int64(len(cell))
	}
	local := least + (size-least)%perPage
	if local > most {
		local = least
	}
	if local+pointerSize > int64(len(cell)) {
		return nil, false
	}
	payload, next := cell[:local:local], binary.BigEndian.Uint32(cell[local:])
	for next != 0 && int64(len(payload)) < size {
		page := f.page(next)
		payload = append(payload, page[pointerSize:][:min(perPage, size-int64(len(payload)))]...)
		next = binary.BigEndian.Uint32(page)
	}
	return payload, next == 0 && int64(len(payload)) == size
}

// values decodes a payload, whose header gives the type and size of each value that follows it.
func values(payload []byte) (all []any, ok bool) {
	headerSize, rest := varint(payload)
	first := int64(len(payload) - len(rest))
	if headerSize <= first || headerSize > int64(len(payload)) {
		return nil, false
	}
	header, body := payload[first:headerSize], payload[headerSize:]
	for len(header) > 0 {
		var serial int64
		serial, header = varint(header)
		size := sizeOf(serial)
		if size < 0 || size > int64(len(body)) {
			return nil, false
		}
		all, body = append(all, value(serial, body[:size:size])), body[size:]
	}
	return all, len(body) == 0
}

// The serial types that are not integers of some size.
const (
	serialNull, serialFloat = 0, 7
	serialZero, serialOne   = 8, 9
	// From serialBytes on, an even type is a blob and an odd one text.
	serialBytes = 12
)

// sizeOf is negative for a type that does not exist.
func sizeOf(serial int64) int64 {
	switch {
	case serial >= serialBytes:
		return (serial - serialBytes) / 2
	case serial < 0 || serial > serialOne:
		return -1
	}
	return [...]int64{0, 1, 2, 3, 4, 6, 8, 8, 0, 0}[serial]
}

func value(serial int64, data []byte) any {
	switch {
	case serial == serialNull || serial == serialFloat:
		return nil
	case serial == serialZero || serial == serialOne:
		return serial - serialZero
	case serial >= serialBytes && serial%2 == 0:
		return data
	case serial >= serialBytes:
		return string(data)
	}
	n := int64(int8(data[0]))
	for _, b := range data[1:] {
		n = n<<8 | int64(b)
	}
	return n
}

// varint reads SQLite's integer of 1 to 9 bytes. One that is cut off is -1.
func varint(data []byte) (n int64, rest []byte) {
	for i, b := range data {
		if i == 8 {
			return n<<8 | int64(b), data[9:]
		}
		if n = n<<7 | int64(b&0x7f); b < 0x80 {
			return n, data[i+1:]
		}
	}
	return -1, nil
}
