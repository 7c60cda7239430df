package adminclient

import (
	"cmp"
	"context"
	"iter"

	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Sessions yields the sessions of every page. An error ends the sequence, here
// and in the other iterators.
func (c *Client) Sessions(ctx context.Context, r *adminv1.ListSessionsRequest) iter.Seq2[*adminv1.Session, error] {
	return pages(r.GetPageToken(), func(token string) ([]*adminv1.Session, string, error) {
		request := &adminv1.ListSessionsRequest{}
		proto.Merge(request, r)
		request.PageToken = token
		page, err := c.ListSessions(ctx, request)
		return page.GetSessions(), page.GetNextPageToken(), err
	})
}

// AllSessions joins the pages of a list into one, which keeps any warning.
func (c *Client) AllSessions(ctx context.Context, r *adminv1.ListSessionsRequest) (*adminv1.ListSessionsResponse, error) {
	all := &adminv1.ListSessionsResponse{}
	for request := proto.CloneOf(r); ; {
		page, err := c.ListSessions(ctx, request)
		if err != nil {
			return nil, err
		}
		all.Sessions, all.Warning = append(all.Sessions, page.GetSessions()...), cmp.Or(page.GetWarning(), all.GetWarning())
		if request.PageToken = page.GetNextPageToken(); request.GetPageToken() == "" {
			return all, nil
		}
	}
}

// Participants yields the participants of every page.
func (c *Client) Participants(
	ctx context.Context, r *adminv1.ListParticipantsRequest,
) iter.Seq2[*adminv1.Participant, error] {
	return pages(r.GetPageToken(), func(token string) ([]*adminv1.Participant, string, error) {
		request := &adminv1.ListParticipantsRequest{}
		proto.Merge(request, r)
		request.PageToken = token
		page, err := c.ListParticipants(ctx, request)
		return page.GetParticipants(), page.GetNextPageToken(), err
	})
}

// Events yields the events of every page.
func (c *Client) Events(ctx context.Context, r *adminv1.ListEventsRequest) iter.Seq2[*adminv1.Event, error] {
	return pages(r.GetPageToken(), func(token string) ([]*adminv1.Event, string, error) {
		request := &adminv1.ListEventsRequest{}
		proto.Merge(request, r)
		request.PageToken = token
		page, err := c.ListEvents(ctx, request)
		return page.GetEvents(), page.GetNextPageToken(), err
	})
}

// EventPages yields every page of events as it comes.
func (c *Client) EventPages(ctx context.Context, r *adminv1.ListEventsRequest) iter.Seq2[*adminv1.ListEventsResponse, error] {
	return pages(r.GetPageToken(), func(token string) ([]*adminv1.ListEventsResponse, string, error) {
		request := proto.CloneOf(r)
		request.PageToken = token
		page, err := c.ListEvents(ctx, request)
		return []*adminv1.ListEventsResponse{page}, page.GetNextPageToken(), err
	})
}

// Users yields the users of every page.
func (c *Client) Users(ctx context.Context, r *adminv1.ListUsersRequest) iter.Seq2[*adminv1.User, error] {
	return pages(r.GetPageToken(), func(token string) ([]*adminv1.User, string, error) {
		page, err := c.ListUsers(ctx, &adminv1.ListUsersRequest{PageSize: r.GetPageSize(), PageToken: token})
		return page.GetUsers(), page.GetNextPageToken(), err
	})
}

func pages[T any](first string, fetch func(token string) (items []T, next string, err error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for token := first; ; {
			items, next, err := fetch(token)
			if err != nil {
				var none T
				yield(none, err)
				return
			}
			for _, item := range items {
				if !yield(item, nil) {
					return
				}
			}
			if token = next; token == "" {
				return
			}
		}
	}
}

// Collect gathers what an iterator yields, or returns its error.
func Collect[T any](items iter.Seq2[T, error]) ([]T, error) {
	var all []T
	for item, err := range items {
		if err != nil {
			return nil, err
		}
		all = append(all, item)
	}
	return all, nil
}
