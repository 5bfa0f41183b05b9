package s3gw

import (
	"context"
	"errors"
	"io"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

var errSourceChanged = s3err.SlowDown.Because("What was being copied has changed or gone meanwhile; try again.")

// sourceReader reads stored files in turn. It opens none until it is read, which a store that
// shares their content never does.
type sourceReader struct {
	ctx     context.Context
	store   drivers.DriverModel
	sources []drivers.Source
	// span is the part of each that is read.
	span drivers.Range
	open io.ReadCloser
}

func (r *request) readSources(span drivers.Range, sources ...drivers.Source) *sourceReader {
	return &sourceReader{ctx: r.ctx, store: r.store, sources: sources, span: span}
}

func (s *sourceReader) Read(p []byte) (int, error) {
	if s.open == nil {
		if len(s.sources) == 0 {
			return 0, io.EOF
		}
		file, err := s.store.Read(s.ctx, s.sources[0].Path, s.span)
		if err == nil && file.ETag != s.sources[0].ETag {
			_, err = file.Body.Close(), errSourceChanged
		}
		if errors.Is(err, drivers.ErrNotFound) {
			err = errSourceChanged
		}
		if err != nil {
			return 0, err
		}
		s.open, s.sources = file.Body, s.sources[1:]
	}
	n, err := s.open.Read(p)
	if err == io.EOF {
		s.close()
		err = nil
	}
	return n, err
}

func (s *sourceReader) close() {
	if s.open != nil {
		_ = s.open.Close()
		s.open = nil
	}
}

// assemble writes an object that is made of whole stored files.
func (r *request) assemble(path drivers.Path, sources []drivers.Source, d description, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	content := r.readSources(drivers.Range{}, sources...)
	defer content.close()
	opts.Sources, opts.Metadata = sources, drivers.NewMetadata(d.Metadata)
	return r.store.Write(r.ctx, path, content, opts)
}

// redescribe changes what is kept with the request's object. Its time moves on, so that a mirror
// or a migration knows the newer copy.
func (r *request) redescribe(name, value string) error {
	file, err := r.stat()
	if err != nil {
		return err
	}
	d := descriptionOf(file.FileInfo)
	if d.Metadata[name] == value {
		return nil
	}
	d.set(name, value)
	_, err = r.assemble(file.Path, []drivers.Source{{Path: file.Path, ETag: file.ETag}}, d, drivers.WriteOptions{
		ContentType: d.ContentType, SizeHint: file.Size, Condition: drivers.Condition{IfMatch: []string{file.ETag}}, Waits: true, InPlace: true,
	})
	if errors.As(err, new(*drivers.PreconditionError)) {
		return errSourceChanged
	}
	return err
}
