package drivers

// Range selects part of a file. The zero value selects all of it.
type Range struct {
	// Offset is the first byte. A negative one counts back from the end.
	Offset int64
	// Length is the most bytes to read, or 0 for all that follow.
	Length int64
}

// Resolve locates the range in a file of the given size, or fails with a *RangeError.
func (r Range) Resolve(size int64) (offset, length int64, err error) {
	offset = r.Offset
	if offset < 0 {
		offset = max(size+offset, 0)
	}
	if offset >= size && r != (Range{}) {
		return 0, 0, &RangeError{Size: size}
	}
	length = size - offset
	if r.Length > 0 {
		length = min(length, r.Length)
	}
	return offset, length, nil
}
