package logs

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

// catalog is what a separate file says of items.
type catalog struct {
	entries map[string]catalogEntry
	read    Summary
}

type catalogEntry struct {
	size, bitrate int64
	category      string
}

// loadCatalog returns an empty catalog if the options name none.
func loadCatalog(ctx context.Context, of *Options) (*catalog, error) {
	c := &catalog{}
	if of.CatalogPath == "" {
		return c, nil
	}
	options := Options{Strict: of.Strict, Stdin: of.Stdin, Options: of.Options}
	options.Format, options.LineFormat, options.Mapping, options.Catalog = "", nil, of.CatalogMapping, true
	in, err := Open([]string{of.CatalogPath}, options)
	if err != nil {
		return nil, fmt.Errorf("the catalog: %w", err)
	}
	defer func() { _ = in.Close() }()
	c.entries, in.Check = map[string]catalogEntry{}, c.add
	rows := in.readFiles(ctx, false)
	defer rows.close()
	if err := eachRow(ctx, rows, func(*format.Row) error { return nil }); err != nil {
		return nil, fmt.Errorf("the catalog: %w", err)
	}
	c.read = *rows.tally
	return c, nil
}

// add takes a row of the catalog, whose duration is the item's length.
func (c *catalog) add(r *trace.Request) error {
	entry := catalogEntry{
		size: cmp.Or(r.Size, r.Bytes, min(format.MaxSize, r.Bitrate*r.Duration/8)), bitrate: r.Bitrate,
		category: strings.Clone(r.Category),
	}
	if earlier, ok := c.entries[r.Item]; ok && (earlier.size != entry.size || earlier.bitrate != entry.bitrate) {
		return fmt.Errorf("%s is listed earlier with another size or bitrate", format.Quote(r.Item))
	} else if !ok {
		c.entries[strings.Clone(r.Item)] = entry
	}
	return nil
}
