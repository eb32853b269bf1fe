package model

import (
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/base/nametable"
	"example.com/foresite/internal/core/persist"
)

// MaxCategories is the number of categories told apart. Later ones count as no category.
const MaxCategories = 1024

// A catalog is swept when it has grown by an eighth, which is then the most memory that names waste, or by
// minSweep, which keeps small ones from being swept at all.
const (
	sweepDivisor = 8
	minSweep     = 1 << 16
)

// Catalog interns the names of items and categories.
type Catalog struct {
	items *nametable.Table
	free  []ItemID
	kept  int // items that the last sweep left

	categories   *nametable.Table
	categoryKeys []uint16 // by category

	numbers []uint32 // scratch of InternAll
}

// Holder is state that refers to items. Mark calls keep for every item that it still refers to.
type Holder interface {
	Mark(keep func(ItemID))
}

// NewCatalog returns an empty catalog.
func NewCatalog() *Catalog {
	return &Catalog{items: nametable.New(), categories: nametable.New(), categoryKeys: []uint16{0}}
}

// Key is the hash of an item's name that events carry.
func Key(name string) uint64 { return xxhash.Sum64String(name) }

// CategoryKey is the hash of a category's name that events carry.
func CategoryKey(name string) uint16 { return uint16(Key(name)) }

// Intern returns the number of a name, which must not be empty.
func (c *Catalog) Intern(name string) ItemID {
	if id := c.Find(name); id != 0 {
		return id
	}
	id := ItemID(len(c.Names()))
	if n := len(c.free); n > 0 {
		id, c.free = c.free[n-1], c.free[:n-1]
	}
	c.items.Add(strings.Clone(name), uint32(id))
	return id
}

// InternAll is a quicker Intern for many names. It appends their numbers.
func (c *Catalog) InternAll(names []string, ids []ItemID) []ItemID {
	c.numbers = slices.Grow(c.numbers[:0], len(names))[:len(names)]
	c.items.FindAll(names, c.numbers)
	for i, number := range c.numbers {
		id := ItemID(number)
		if id == 0 {
			id = c.Intern(names[i])
		}
		ids = append(ids, id)
	}
	return ids
}

// Find returns the number of a name, or zero if it has none.
func (c *Catalog) Find(name string) ItemID { return ItemID(c.items.Find(name)) }

// Name is the inverse of Intern.
func (c *Catalog) Name(id ItemID) string { return c.items.Names()[id] }

// Names lists the names by ItemID. Until the next Sweep, another goroutine may read the entries of
// the items interned so far while this one interns more.
func (c *Catalog) Names() []string { return c.items.Names() }

// Len is the number of items.
func (c *Catalog) Len() int { return c.items.Len() }

// Category returns the number of a category, and its key. Both are zero for no name.
func (c *Catalog) Category(name string) (id CategoryID, key uint16) {
	if number := c.categories.Find(name); number != 0 || name == "" {
		return CategoryID(number), c.categoryKeys[number]
	}
	key = CategoryKey(name)
	if len(c.categoryKeys) < MaxCategories {
		id = CategoryID(len(c.categoryKeys))
		c.categories.Add(strings.Clone(name), uint32(id))
		c.categoryKeys = append(c.categoryKeys, key)
	}
	return id, key
}

// CategoryName is the inverse of Category.
func (c *Catalog) CategoryName(id CategoryID) string { return c.categories.Names()[id] }

// Crowded reports whether the catalog has grown enough since the last sweep to make another worth its cost.
func (c *Catalog) Crowded() bool { return c.Len() >= c.kept+max(minSweep, c.kept/sweepDivisor) }

// Sweep forgets the items that no holder refers to, and frees their numbers. It changes no decision,
// so it may run at any moment when no event, penalty or decision is on its way to a holder.
func (c *Catalog) Sweep(holders ...Holder) {
	kept := make([]bool, len(c.Names()))
	for _, holder := range holders {
		holder.Mark(func(id ItemID) { kept[id] = true })
	}
	c.items.Keep(kept, func(number uint32) { c.free = append(c.free, ItemID(number)) })
	c.kept = c.Len()
}

// Persist saves or restores the catalog.
func (c *Catalog) Persist(codec *persist.Codec) {
	items, categories := c.items.Names(), c.categories.Names()
	codec.Part("names")
	persist.Slice(codec, &items)
	persist.Value(codec, &categories)
	if codec.Loading() {
		c.restore(items, categories)
	}
}

func (c *Catalog) restore(items, categories []string) {
	c.items.Reset(items)
	c.free, c.kept = nil, c.Len()
	for id, name := range items {
		if name == "" && id > 0 {
			c.free = append(c.free, ItemID(id))
		}
	}
	c.categories.Reset(categories)
	c.categoryKeys = make([]uint16, len(categories))
	for id, name := range categories {
		if name != "" {
			c.categoryKeys[id] = CategoryKey(name)
		}
	}
}
