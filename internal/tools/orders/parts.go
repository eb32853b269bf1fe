package orders

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"regexp"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/tools/manifest"
	"example.com/foresite/schemas"
)

// SizeRequests is how many questions an origin gets at once.
const SizeRequests = 8

// Naming is how the region's nodes name items, beyond its cache key.
type Naming struct {
	// Slice is zero where files are stored whole.
	Slice   int64
	Pattern *regexp.Regexp
}

// part is an item of an opening.
type part struct {
	schemas.TitlePart
	// title is empty for an item without a position.
	title  string
	second float64
	init   bool
}

// rendition is a track as the items that nodes store.
type rendition struct {
	choice manifest.Choice
	parts  []part
}

// file is what one or more pieces lie in.
type file struct {
	at   cachekey.URL
	item string
	size int64
}

// renditions names and measures the pieces of tracks. It leaves out those on other hosts.
func (s *source) renditions(ctx context.Context, tracks []manifest.Track, naming Naming) ([]rendition, error) {
	files, err := s.measure(ctx, tracks)
	if err != nil {
		return nil, err
	}
	var renditions []rendition
	total := 0
	for _, track := range tracks {
		r, listed := rendition{choice: track.Choice}, map[string]bool{}
		for i := range track.Pieces {
			piece := &track.Pieces[i]
			in := files[piece]
			if in == nil || in.size == 0 {
				continue
			}
			parts, err := naming.cut(in, piece, manifest.MaxPieces-total)
			if err != nil {
				return nil, describe(in.at, err)
			}
			for _, p := range parts {
				if !listed[p.Item] {
					listed[p.Item], p.Bitrate = true, track.Bitrate
					r.parts = append(r.parts, p)
					total++
				}
			}
		}
		if len(r.parts) > 0 {
			renditions = append(renditions, r)
		}
	}
	return renditions, nil
}

// measure asks once for each file. Even a byte range needs that, since the file's size decides how nodes store it.
func (s *source) measure(ctx context.Context, tracks []manifest.Track) (map[*manifest.Piece]*file, error) {
	byPiece, byItem := map[*manifest.Piece]*file{}, map[string]*file{}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(SizeRequests)
	for _, track := range tracks {
		for i := 0; i < len(track.Pieces) && ctx.Err() == nil; i++ {
			at, ours := s.target(track.Pieces[i].Address)
			if !ours {
				continue
			}
			item, _ := s.key.Item(at)
			if byItem[item] == nil {
				found := &file{at: at, item: item}
				byItem[item] = found
				group.Go(func() (err error) {
					if found.size, err = s.size(ctx, at); err != nil {
						return describe(at, err)
					}
					return nil
				})
			}
			byPiece[&track.Pieces[i]] = byItem[item]
		}
	}
	stopped := ctx.Err()
	return byPiece, cmp.Or(group.Wait(), stopped)
}

// cut gives the items that a node reports for a piece: its whole file, or the slices of a longer one that it touches.
func (n Naming) cut(in *file, piece *manifest.Piece, room int) ([]part, error) {
	end := max(piece.End, int64(math.Ceil(piece.Share*float64(in.size))))
	if end > in.size {
		return nil, fmt.Errorf("the manifest has a range to byte %d, and the file has only %d", end, in.size)
	}
	whole := !piece.Ranged() || n.Slice == 0 || in.size <= n.Slice
	var first, last int64
	if !whole {
		first, last = piece.Start/n.Slice, (end-1)/n.Slice
	}
	if last-first >= int64(room) {
		return nil, fmt.Errorf("the opening has more than the limit of %d items: give a shorter one", manifest.MaxPieces)
	}
	if whole {
		return []part{newPart(in.item, in.size, itemname.Match(n.Pattern, in.item), piece)}, nil
	}
	var parts []part
	for index := first; index <= last; index++ {
		size := min(n.Slice, in.size-index*n.Slice)
		parts = append(parts, newPart(itemname.Slice(in.item, index), size, itemname.Given{}, piece))
	}
	return parts, nil
}

func newPart(item string, size int64, given itemname.Given, piece *manifest.Piece) part {
	p := part{TitlePart: schemas.TitlePart{Item: item, Size: size}, second: piece.Second, init: piece.Init}
	found := itemname.Read(item).Override(item, given)
	if found.Ordered {
		p.title = found.Title
	}
	if given != (itemname.Given{}) {
		reported := found.Matched()
		p.Title, p.Rendition, p.Segment = reported.Title, reported.Rendition, int64(reported.Segment)
	}
	return p
}
