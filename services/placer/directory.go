package placer

import (
	"context"
	"strconv"

	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/checkpoint"
	"example.com/foresite/schemas"
)

// Checkpointing returns the directory that routers start from.
func (w *worker) Checkpointing(ctx context.Context) ([]region.Upload, error) {
	directory := &region.RouterCheckpoint{
		Topology: w.placer.Topology(), History: w.History, Through: w.Through, Shadow: w.shadow, Rows: w.directoryRows,
	}
	last, err := w.JetStream.Last(ctx, schemas.Decisions, w.Name)
	if err != nil {
		return nil, err
	}
	if last != nil && last.History == w.History && last.Through <= w.Through && last.Part == last.Parts-1 {
		directory.Decisions = last.Place
	}
	data, err := checkpoint.Encode(w.Header(), directory)
	return []region.Upload{{Series: w.directory, Data: data}}, err
}

// directoryRows yields the decisions that would give an empty view the links' prices, the closed sites and the copies.
func (w *worker) directoryRows(yield func(schemas.Decision) bool) {
	topo := w.placer.Topology()
	for link, price := range w.placer.Directory().Repriced() {
		detail := strconv.FormatFloat(float64(price), 'g', -1, 32)
		if !yield(schemas.Decision{Offset: w.Through, Op: schemas.OpPrice, Path: topo.LinkName(link), Detail: detail}) {
			return
		}
	}
	for _, site := range topo.CacheSites() {
		row, cache := schemas.Decision{Offset: w.Through, Op: schemas.OpClose, Site: topo.Sites[site].Name}, w.placer.Cache(site)
		if w.placer.Directory().Closed(site) && !yield(row) {
			return
		}
		for slot := range cache.Slots() {
			row.Op, row.Item, row.Size = schemas.OpAdopt, w.Catalog.Name(cache.Copy(slot).Item), cache.Copy(slot).Size
			if !yield(row) {
				return
			}
		}
	}
}
