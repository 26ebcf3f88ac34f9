// Package client drives Conduit through the client that oapi-codegen writes beside this file.
package client

import (
	"context"
	"net/http"
	"os"
	"testing"
	"time"

	_ "github.com/oapi-codegen/runtime" // for the generated file
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSession(t *testing.T) {
	ctx, token := t.Context(), ""
	c, err := NewClientWithResponses(os.Getenv("CONDUIT"), WithRequestEditorFn(func(_ context.Context, r *http.Request) error {
		if token != "" {
			r.Header.Set("Authorization", "Token "+token)
		}
		return nil
	}))
	require.NoError(t, err)
	refused := func(body *Errors, name, detail string) {
		t.Helper()
		require.NotNil(t, body)
		assert.Equal(t, &[]string{detail}, body.Errors[name])
	}

	stranger, err := c.GetApiUserWithResponse(ctx)
	require.NoError(t, err)
	refused(stranger.JSON401, "token", "is missing")

	var signup Signup
	signup.User.Username, signup.User.Email, signup.User.Password = "gopher", "gopher@example.com", "open sesame"
	joined, err := c.PostApiUsersWithResponse(ctx, signup)
	require.NoError(t, err)
	require.NotNil(t, joined.JSON201, "%s", joined.Body)
	token = joined.JSON201.User.Token

	var draft NewArticle
	draft.Article.Description, draft.Article.Body, draft.Article.TagList = "In short.", "At length.", &[]string{"go"}
	untitled, err := c.PostApiArticlesWithResponse(ctx, draft)
	require.NoError(t, err)
	refused(untitled.JSON422, "title", "can't be blank")

	draft.Article.Title = "Über clients"
	created, err := c.PostApiArticlesWithResponse(ctx, draft)
	require.NoError(t, err)
	require.NotNil(t, created.JSON201, "%s", created.Body)
	assert.WithinDuration(t, time.Now(), created.JSON201.Article.CreatedAt, time.Hour)
	slug := created.JSON201.Article.Slug

	var changes ArticleChanges
	changes.Article.Body = new("Revised.")
	updated, err := c.PutApiArticlesBySlugWithResponse(ctx, slug, changes)
	require.NoError(t, err)
	require.NotNil(t, updated.JSON200, "%s", updated.Body)
	assert.Equal(t, "Revised.", updated.JSON200.Article.Body)

	listed, err := c.GetApiArticlesWithResponse(ctx, &GetApiArticlesParams{Tag: new("go"), Limit: new(int64(5))})
	require.NoError(t, err)
	require.NotNil(t, listed.JSON200, "%s", listed.Body)
	require.Len(t, listed.JSON200.Articles, 1)
	assert.Equal(t, "Über clients", listed.JSON200.Articles[0].Title)

	deleted, err := c.DeleteApiArticlesBySlugWithResponse(ctx, slug)
	require.NoError(t, err)
	assert.Equal(t, 204, deleted.StatusCode())

	gone, err := c.GetApiArticlesBySlugWithResponse(ctx, slug)
	require.NoError(t, err)
	refused(gone.JSON404, "article", "not found")
}
