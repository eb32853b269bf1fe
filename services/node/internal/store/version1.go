package store

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/services/node/internal/httpcache"
)

// A folder of version 1 has a JSON record for each item, in place of the index. Its files stay where they
// are. Reading a million records takes long, so until that is done a read looks for its item's own.
const (
	recordsDir = "records"
	// migratedDir is what recordsDir is called while it is being removed.
	migratedDir = "records.migrated"
	// recordReaders keeps a disk busy. Each record costs a few reads in random places.
	recordReaders = 32
)

func version1Record(item string) string { return recordsDir + "/" + hashOf(item) + ".json" }

type version1 struct {
	Version      int         `json:"v"`
	Item         string      `json:"item"`
	Size         int64       `json:"size"`
	ETag         string      `json:"etag"`
	LastModified string      `json:"last_modified"`
	SHA256       string      `json:"sha256"`
	Header       http.Header `json:"header"`
	// Validated is the Unix second at which the origin vouched for the item, if it stated a lifetime.
	Validated int64 `json:"validated"`
}

// head starts the default lifetime now for a copy that was to be kept for good, so that an upgrade does
// not send every request to the origin at once.
func (v *version1) head() *httpcache.Head {
	born, header := time.Now(), http.Header{}
	if v.Validated != 0 {
		born = time.Unix(v.Validated, 0)
	}
	for name, values := range v.Header {
		header[http.CanonicalHeaderKey(name)] = values
	}
	header.Set("Date", born.UTC().Format(http.TimeFormat))
	if v.ETag != "" {
		header.Set("ETag", v.ETag)
	}
	if v.LastModified != "" {
		header.Set("Last-Modified", v.LastModified)
	}
	if v.SHA256 != "" {
		header.Set("Repr-Digest", "sha-256=:"+v.SHA256+":")
	}
	return httpcache.NewHead(v.Size, header, nil, born)
}

// Migrating reports whether the records of version 1 have yet to be read.
func (s *Store) Migrating() bool {
	select {
	case <-s.complete:
		return false
	default:
		return true
	}
}

func (s *Store) migrate(ctx context.Context) error {
	if !s.Migrating() {
		return nil
	}
	readers, reading := errgroup.WithContext(ctx)
	readers.SetLimit(recordReaders)
	listErr := s.eachIn(reading, recordsDir, func(name string) error {
		readers.Go(func() error { return s.adoptVersion1(name) })
		return nil
	})
	err := cmp.Or(readers.Wait(), listErr)
	if err == nil {
		err = s.index.file.Sync() // only Compact changes the file, and that comes later
	}
	if err == nil {
		err = s.root.Rename(recordsDir, migratedDir)
	}
	if err == nil {
		close(s.complete)
	}
	return err
}

// adoptVersion1 puts the item of a record in the index, if the record and its file are sound and there is room.
func (s *Store) adoptVersion1(name string) error {
	data, err := s.root.ReadFile(name)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var v version1
	if json.Unmarshal(data, &v) != nil || v.Version != 1 || CheckName(v.Item) != nil || name != version1Record(v.Item) {
		return nil
	}
	for _, held := range []slot{{size: v.Size}, {size: v.Size, inItems: true}} {
		if info, err := s.root.Lstat(held.path(v.Item)); err == nil && info.Mode().IsRegular() && info.Size() == v.Size {
			return s.adopt(&record{size: v.Size, item: v.Item, head: v.head().AppendText(nil)}, held)
		}
	}
	return nil
}

func (s *Store) adopt(r *record, held slot) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, has := s.sizeOf(s.keyOf(r.item)); has || r.size > s.capacity-s.promised {
		return nil
	}
	if err := s.appendCopy(r, held); err != nil {
		return err
	}
	s.promise(r.item, r.size)
	s.occupied += r.size
	return nil
}

func (s *Store) removeMigrated(ctx context.Context) error {
	if err := s.eachIn(ctx, migratedDir, func(name string) error { return s.root.RemoveAll(name) }); err != nil {
		return err
	}
	return s.root.RemoveAll(migratedDir)
}
