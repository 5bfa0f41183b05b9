package batch

import "io"

// Meter is told how far into its file a job has come. A retry makes the offset go back.
type Meter func(offset int64)

// Reader meters a file that is read once, from its start.
func (m Meter) Reader(file io.Reader) io.Reader { return &meteredReader{file: file, meter: m} }

// Section meters the first size bytes of a file that may be read again.
func (m Meter) Section(file io.ReaderAt, size int64) *io.SectionReader {
	return io.NewSectionReader(meteredReaderAt{file, m}, 0, size)
}

type meteredReader struct {
	file   io.Reader
	meter  Meter
	offset int64
}

func (r *meteredReader) Read(p []byte) (int, error) {
	n, err := r.file.Read(p)
	r.offset += int64(n)
	r.meter(r.offset)
	return n, err
}

type meteredReaderAt struct {
	file  io.ReaderAt
	meter Meter
}

func (r meteredReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.file.ReadAt(p, offset)
	r.meter(offset + int64(n))
	return n, err
}
