package eventindex

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math/bits"
)

// A block is a run of events. It lists their IDs, and for each label, which is a term or
// a facet, the positions in that list of the events that have it. So a search can test
// any labels together, on 64 events at a time. All in this file is stored, and must never change.

const (
	// EventsInBlock is the most events that a block has.
	EventsInBlock = 8192
	// blockParts is how many rows share a block's labels. Most labels have one event,
	// and a row for each would make a block slow to write.
	blockParts = 1024
	// blockNumbers is how many blocks there can be, so that the ID of a part's row fits 31 bits.
	blockNumbers = 1<<21 - 1

	bitmapBytes = EventsInBlock / 8
	// headerBytes are a label, and the number of bytes that follow it.
	headerBytes = 8 + 2
	// partHeaderBytes are a block's first and last IDs, and the number of bytes that follow them.
	partHeaderBytes = 8 + 8 + 4
)

var errDamagedBlock = errors.New("a block of the audit trail's index is damaged")

// label is the hash of a term or a facet.
type label uint64

func labelOf(text string) label {
	sum := sha256.Sum256([]byte(text))
	return label(binary.LittleEndian.Uint64(sum[:]))
}

func (l label) part() int { return int(l % blockParts) }

// rowOfPart returns the ID of the row that has a part of the block with that number.
func rowOfPart(part, number int) int { return part*blockNumbers + number }

// appendTo adds the label to a part, with a list of positions or a bitmap, whichever is shorter.
func (l label) appendTo(part []byte, positions []uint16) []byte {
	size := min(2*len(positions), bitmapBytes)
	part = binary.LittleEndian.AppendUint64(part, uint64(l))
	part = binary.LittleEndian.AppendUint16(part, uint16(size))
	if size == bitmapBytes {
		var bitmap [bitmapBytes]byte
		for _, position := range positions {
			bitmap[position/8] |= 1 << (position % 8)
		}
		return append(part, bitmap[:]...)
	}
	for _, position := range positions {
		part = binary.LittleEndian.AppendUint16(part, position)
	}
	return part
}

// blockPart is some of a block's labels.
type blockPart struct {
	firstID, lastID int64
	labels          []byte
}

// encode lets parts be read one after another from a single value.
//
//nolint:gosec // an ID keeps all its bits, and a part is far under 4 GiB
func (p blockPart) encode() []byte {
	stored := binary.LittleEndian.AppendUint64(nil, uint64(p.firstID))
	stored = binary.LittleEndian.AppendUint64(stored, uint64(p.lastID))
	stored = binary.LittleEndian.AppendUint32(stored, uint32(len(p.labels)))
	return append(stored, p.labels...)
}

//nolint:gosec // each ID gets back the bits that encode wrote
func decodeParts(stored []byte) ([]blockPart, error) {
	var parts []blockPart
	for len(stored) >= partHeaderBytes {
		end := partHeaderBytes + int(binary.LittleEndian.Uint32(stored[16:]))
		if end > len(stored) {
			break
		}
		parts = append(parts, blockPart{
			firstID: int64(binary.LittleEndian.Uint64(stored)),
			lastID:  int64(binary.LittleEndian.Uint64(stored[8:])),
			labels:  stored[partHeaderBytes:end],
		})
		stored = stored[end:]
	}
	if len(stored) > 0 {
		return nil, errDamagedBlock
	}
	return parts, nil
}

// positionSet has a bit for each event of a block.
type positionSet [EventsInBlock / 64]uint64

// addLabel adds the positions that a part has for a label.
func (set *positionSet) addLabel(part []byte, l label) error {
	for len(part) >= headerBytes {
		end := headerBytes + int(binary.LittleEndian.Uint16(part[8:]))
		if end > len(part) {
			break
		}
		if label(binary.LittleEndian.Uint64(part)) == l {
			set.add(part[headerBytes:end])
		}
		part = part[end:]
	}
	if len(part) > 0 {
		return errDamagedBlock
	}
	return nil
}

func (set *positionSet) add(stored []byte) {
	if len(stored) == bitmapBytes {
		for i := range set {
			set[i] |= binary.LittleEndian.Uint64(stored[8*i:])
		}
		return
	}
	for ; len(stored) >= 2; stored = stored[2:] {
		position := binary.LittleEndian.Uint16(stored) % EventsInBlock
		set[position/64] |= 1 << (position % 64)
	}
}

func (set *positionSet) intersect(other *positionSet) {
	for i := range set {
		set[i] &= other[i]
	}
}

// pick returns the IDs at the set's positions.
func (set *positionSet) pick(ids []int64) ([]int64, error) {
	var picked []int64
	for i, word := range set {
		for ; word != 0; word &= word - 1 {
			position := 64*i + bits.TrailingZeros64(word)
			if position >= len(ids) {
				return nil, errDamagedBlock
			}
			picked = append(picked, ids[position])
		}
	}
	return picked, nil
}

// encodeIDs writes how far each event's ID is from the one before.
func encodeIDs(events []Event) []byte {
	var stored []byte
	var last int64
	for _, e := range events {
		stored = binary.AppendVarint(stored, e.ID-last)
		last = e.ID
	}
	return stored
}

func decodeIDs(stored []byte) ([]int64, error) {
	ids := make([]int64, 0, EventsInBlock)
	var last int64
	for len(stored) > 0 {
		step, size := binary.Varint(stored)
		if size <= 0 {
			return nil, errDamagedBlock
		}
		last += step
		ids = append(ids, last)
		stored = stored[size:]
	}
	return ids, nil
}
