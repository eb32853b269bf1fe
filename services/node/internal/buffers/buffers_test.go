package buffers

import "testing"

func TestEachSizeHasAClassOfItsOwnAndWastesLittle(t *testing.T) {
	sizes := map[int]int{}
	for length := smallest; length < 8<<20; length += 1 + length/300 {
		size, class := classOf(length)
		if _, again := classOf(size); size < length || size > length+length/8 || again != class || (sizes[class] != 0 && sizes[class] != size) {
			t.Fatalf("%d bytes get %d in class %d, which also has %d", length, size, class, sizes[class])
		}
		sizes[class] = size
	}
}

func TestAUsedBufferComesBackEmpty(t *testing.T) {
	for _, length := range []int{1, smallest, 100_000} {
		Put(append(Get(length), 7))
		if buffer := Get(length); len(buffer) != 0 || cap(buffer) < length {
			t.Errorf("asked for %d, and got %d of %d", length, len(buffer), cap(buffer))
		}
	}
}
