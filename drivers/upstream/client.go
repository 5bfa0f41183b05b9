package upstream

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/internal/objects"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

// hubClient speaks Gaia's API as an object store's.
type hubClient struct {
	hub, anonymous *client.Client
	listsInOrder   bool
	// deniesMissing is set if the read host answers 403 for a missing file, as a bare S3 bucket does.
	deniesMissing bool
}

func hubError(err error) error {
	if refusal, ok := errors.AsType[*client.StatusError](err); ok {
		return &objects.StatusError{Status: refusal.Status, Code: refusal.Name}
	}
	if errors.Is(err, client.ErrRange) {
		return &objects.StatusError{Status: http.StatusRequestedRangeNotSatisfiable}
	}
	return err
}

func (c hubClient) readError(err error) error {
	if c.deniesMissing && errors.Is(err, client.ErrDenied) {
		return &objects.StatusError{Status: http.StatusNotFound}
	}
	return hubError(err)
}

// A hub keeps nothing with a file but its type, so metadata rides there as parameters: in hex, or
// quoted if it is printable already.
var metadataParameter = regexp.MustCompile(`; (stowhub[a-z]+)=(?:([0-9a-f]+)|"([^"]*)")`)

// folderMark stands for the empty last segment of a name, which a hub would drop. It sorts before
// the names in that folder.
const folderMark = "/ stowhub-folder"

func nameOf(key string) string {
	if folder, ok := strings.CutSuffix(key, "/"); ok {
		return folder + folderMark
	}
	return key
}

func keyOf(name string) string {
	if folder, ok := strings.CutSuffix(name, folderMark); ok {
		return folder + "/"
	}
	return name
}

func typeWithMetadata(attrs objects.Attributes) string {
	// A user's own type must not pass for metadata.
	contentType := strings.ReplaceAll(cmp.Or(attrs.ContentType, mediatype.Default), "; stowhub", ";stowhub")
	for _, name := range slices.Sorted(maps.Keys(attrs.Metadata)) {
		switch name {
		case objects.WriteIDKey:
			// The id of a write would alter the type of every file.
		case objects.MetadataKey:
			contentType += fmt.Sprintf(`; %s="%s"`, name, attrs.Metadata[name])
		default:
			contentType += fmt.Sprintf("; %s=%x", name, attrs.Metadata[name])
		}
	}
	return contentType
}

func asObject(file client.FileInfo) objects.Object {
	object := objects.Object{Metadata: map[string]string{}, FileInfo: drivers.FileInfo{
		Name: keyOf(file.Name), Size: file.Size, ETag: file.ETag, ModTime: file.ModTime, ContentType: metadataParameter.ReplaceAllString(file.ContentType, ""),
	}}
	for _, match := range metadataParameter.FindAllStringSubmatch(file.ContentType, -1) {
		value, _ := hex.DecodeString(match[2])
		object.Metadata[match[1]] = string(value) + match[3]
	}
	return object
}

func (c hubClient) Put(ctx context.Context, key string, data objects.Part, attrs objects.Attributes, cond objects.Condition) (string, error) {
	opts := client.PutOptions{ContentType: typeWithMetadata(attrs), IfMatch: cond.IfMatch, IfAbsent: cond.IfAbsent}
	if !c.listsInOrder {
		// Gaia compares an ETag as it gave it, without quotes.
		opts.IfMatch = strings.Trim(opts.IfMatch, `"`)
	}
	stored, err := c.hub.Put(ctx, nameOf(key), data, opts)
	// The same error for an upload that broke off is no fault of the file.
	if refusal, ok := errors.AsType[*client.StatusError](err); ok && strings.Contains(refusal.Message, "Content-Type") {
		return "", &objects.StatusError{Status: refusal.Status, Code: objects.BadTypeCode}
	}
	return stored.ETag, hubError(err)
}

func (c hubClient) Get(ctx context.Context, key string, span drivers.Range) (*objects.Download, error) {
	file, err := c.hub.Get(ctx, c.hub.Address(), nameOf(key), client.Range(span))
	if err != nil {
		return nil, c.readError(err)
	}
	download := &objects.Download{Object: asObject(file.FileInfo), Body: file.Body}
	// A read host that streams does not tell the size.
	if file.Size < 0 {
		whole, err := c.Head(ctx, key)
		if download.Size = whole.Size; err != nil {
			return nil, errors.Join(err, file.Body.Close())
		}
	}
	if offset, length, err := span.Resolve(download.Size); err == nil && length != download.Size {
		download.ContentRange, download.Size = fmt.Sprintf("bytes %d-%d/%d", offset, offset+length-1, download.Size), length
	}
	return download, nil
}

func (c hubClient) Head(ctx context.Context, key string) (objects.Object, error) {
	file, err := c.hub.Stat(ctx, c.hub.Address(), nameOf(key))
	if err == nil && file.Size < 0 {
		file, err = c.sizeFromListing(ctx, file)
	}
	return asObject(file), c.readError(err)
}

func (c hubClient) sizeFromListing(ctx context.Context, file client.FileInfo) (client.FileInfo, error) {
	for listed, err := range c.hub.List(ctx, client.ListOptions{Prefix: file.Name, Stat: true}) {
		if err != nil || listed.Name == file.Name {
			file.Size = listed.Size
			return file, err
		}
	}
	return file, errors.New("the hub serves a file that it does not list")
}

func (c hubClient) HeadAnonymously(ctx context.Context, key string) error {
	_, err := c.anonymous.Stat(ctx, c.hub.Address(), nameOf(key))
	return hubError(err)
}

func (c hubClient) Delete(ctx context.Context, key, ifMatch string) error {
	if ifMatch != "" {
		return &objects.StatusError{Status: http.StatusNotImplemented}
	}
	return hubError(c.hub.Delete(ctx, nameOf(key)))
}

func (c hubClient) List(ctx context.Context, q objects.Query) (found []objects.Object, next string, err error) {
	opts := client.ListOptions{Prefix: q.Prefix, Stat: true}
	var files []client.FileInfo
	if c.listsInOrder {
		files, next, err = c.hub.ListPage(ctx, opts, q.Token, q.Limit)
	} else {
		files, next, err = c.sortedPage(ctx, opts, cmp.Or(q.Token, q.After), q.Limit)
	}
	for _, file := range files {
		found = append(found, asObject(file))
	}
	return found, next, hubError(err)
}

// sortedPage goes through the whole bucket for each page, keeping the first names after the last.
func (c hubClient) sortedPage(ctx context.Context, opts client.ListOptions, last string, limit int) (page []client.FileInfo, next string, err error) {
	for file, err := range c.hub.List(ctx, opts) {
		if err != nil {
			return nil, "", err
		}
		at, repeated := slices.BinarySearchFunc(page, file.Name, func(f client.FileInfo, name string) int { return strings.Compare(f.Name, name) })
		if file.Name > last && !repeated {
			page = slices.Insert(page, at, file)
			page = page[:min(len(page), limit+1)]
		}
	}
	if len(page) > limit {
		return page[:limit], page[limit-1].Name, nil
	}
	return page, "", nil
}

// Folders has no pages, since a hub cannot list by folder.
func (c hubClient) Folders(ctx context.Context, _ string) (folders []string, next string, err error) {
	seen := map[string]bool{}
	for file, err := range c.hub.List(ctx, client.ListOptions{}) {
		if err != nil {
			return nil, "", hubError(err)
		}
		if folder, _, nested := strings.Cut(file.Name, "/"); nested {
			seen[folder+"/"] = true
		}
	}
	return slices.Sorted(maps.Keys(seen)), "", nil
}

// CreateBucket has nothing to do: every key has a bucket.
func (hubClient) CreateBucket(context.Context) error { return nil }
