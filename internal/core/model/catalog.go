package model

import (
	"strings"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/core/persist"
)

// MaxCategories is the number of categories told apart. Later ones count as no category.
const MaxCategories = 1024

// minSweep keeps small catalogs from being swept at all.
const minSweep = 1 << 16

// Catalog interns the names of items and categories.
type Catalog struct {
	names      []string
	keys       []uint64
	free       []ItemID
	categories []string

	items       nameTable
	categoryIDs map[string]CategoryID
	kept        int // items that the last sweep left
}

// Holder is state that refers to items. Mark calls keep for every item that it still refers to.
type Holder interface {
	Mark(keep func(ItemID))
}

// NewCatalog returns an empty catalog.
func NewCatalog() *Catalog {
	c := &Catalog{names: []string{""}, keys: []uint64{0}, categories: []string{""}}
	c.index()
	return c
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
	name = strings.Clone(name)
	id := ItemID(len(c.names))
	if n := len(c.free); n > 0 {
		id, c.free = c.free[n-1], c.free[:n-1]
		c.names[id], c.keys[id] = name, Key(name)
	} else {
		c.names, c.keys = append(c.names, name), append(c.keys, Key(name))
	}
	c.items.add(id, c.names)
	return id
}

// Find returns the number of a name, or zero if it has none.
func (c *Catalog) Find(name string) ItemID {
	head, tail := c.items.spell(name)
	return c.items.find(name, head, tail, c.items.home(head, tail), c.names).id
}

// Lookup is a name on its way to a number and a key.
type Lookup struct {
	Name string
	Key  uint64
	Item ItemID

	at         uint32
	head, tail uint64
}

// GuessAll sets each item to the first candidate for its name. In its short loops the waits for memory overlap.
func (c *Catalog) GuessAll(lookups []Lookup) {
	t := &c.items
	for i := range lookups {
		l := &lookups[i]
		l.head, l.tail = t.spell(l.Name)
		l.at = uint32(t.home(l.head, l.tail))
	}
	for i := range lookups {
		lookups[i].Item = t.slots[lookups[i].at].id
	}
}

// InternAll is Intern for many names.
func (c *Catalog) InternAll(lookups []Lookup) {
	c.GuessAll(lookups)
	t := &c.items
	for i := range lookups {
		l := &lookups[i]
		slot := t.find(l.Name, l.head, l.tail, int(l.at), c.names)
		if l.Item, l.Key = slot.id, slot.key; l.Item == 0 { // it is new, or the table has grown meanwhile
			l.Item = c.Intern(l.Name)
			l.Key = c.keys[l.Item]
		}
	}
}

// Name is the inverse of Intern.
func (c *Catalog) Name(id ItemID) string { return c.names[id] }

// Key is the hash of the item's name.
func (c *Catalog) Key(id ItemID) uint64 { return c.keys[id] }

// Names lists the names by ItemID. Until the next Sweep, another goroutine may read the entries of
// the items interned so far while this one interns more.
func (c *Catalog) Names() []string { return c.names }

// Len is the number of items.
func (c *Catalog) Len() int { return c.items.count }

// Category returns the number of a category.
func (c *Catalog) Category(name string) CategoryID {
	id, ok := c.categoryIDs[name]
	if !ok && len(c.categories) < MaxCategories {
		name = strings.Clone(name)
		id = CategoryID(len(c.categories))
		c.categories = append(c.categories, name)
		c.categoryIDs[name] = id
	}
	return id
}

// CategoryName is the inverse of Category.
func (c *Catalog) CategoryName(id CategoryID) string { return c.categories[id] }

// Crowded reports whether the catalog has doubled since the last sweep, which makes another worth its cost.
func (c *Catalog) Crowded() bool { return c.Len() >= max(minSweep, 2*c.kept) }

// Sweep forgets the items that no holder refers to, and frees their numbers. It changes no decision,
// so it may run at any moment when no event, penalty or decision is on its way to a holder.
func (c *Catalog) Sweep(holders ...Holder) {
	kept := make([]bool, len(c.names))
	for _, holder := range holders {
		holder.Mark(func(id ItemID) { kept[id] = true })
	}
	for id, name := range c.names {
		if !kept[id] && name != "" {
			c.names[id] = ""
			c.free = append(c.free, ItemID(id))
		}
	}
	c.items.fill(c.names)
	c.kept = c.Len()
}

// Persist saves or restores the catalog.
func (c *Catalog) Persist(codec *persist.Codec) {
	persist.Value(codec, &c.names)
	persist.Value(codec, &c.categories)
	if codec.Loading() {
		c.index()
	}
}

func (c *Catalog) index() {
	c.items, c.keys, c.free = newNameTable(c.names), make([]uint64, len(c.names)), nil
	for id, name := range c.names {
		if name != "" {
			c.keys[id] = Key(name)
		} else if id > 0 {
			c.free = append(c.free, ItemID(id))
		}
	}
	c.categoryIDs = make(map[string]CategoryID, len(c.categories))
	for id, name := range c.categories {
		c.categoryIDs[name] = CategoryID(id)
	}
	c.kept = c.Len()
}
