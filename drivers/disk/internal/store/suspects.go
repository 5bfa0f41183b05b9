package store

import (
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// Suspect asks the upkeep to audit a segment.
func (s *Store) Suspect(segment uint32) { s.suspectSegments.Store(segment, nil) }

// TakeSuspects returns the segments that have been suspected since the last call.
func (s *Store) TakeSuspects() (segments []journal.Segment) {
	for number := range s.suspectSegments.Range {
		s.suspectSegments.Delete(number)
		if segment, listed := s.Journal.Find(number.(uint32)); listed {
			segments = append(segments, segment)
		}
	}
	return segments
}

// suspectContent asks the upkeep to verify a large content, if a read of it has met damage that is not on record.
func (s *Store) suspectContent(c index.Content, failure error) {
	if fault.IsDamage(failure) && !c.Damaged {
		s.suspectContents.Store(c.ID, nil)
	}
}

// TakeSuspectContents returns those that have been suspected since the last call.
func (s *Store) TakeSuspectContents() (ids []content.ID) {
	for id := range s.suspectContents.Range {
		s.suspectContents.Delete(id)
		ids = append(ids, id.(content.ID))
	}
	return ids
}
