package main

import (
	"slices"
	"sync"
)

// Post is one article.
type Post struct {
	ID    int    `json:"id"`
	Title string `json:"title"`
	Body  string `json:"body"`
}

// Posts keeps articles in memory, the newest first.
type Posts struct {
	mu   sync.Mutex
	list []Post
}

// NewPosts returns a store with one post in it.
func NewPosts() *Posts {
	p := &Posts{}
	p.Add("Striking the first spark", "A closure, a pattern and a template are all that this page took.")
	return p
}

// Add stores a post.
func (p *Posts) Add(title, body string) Post {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.list = slices.Insert(p.list, 0, Post{len(p.list) + 1, title, body})
	return p.list[0]
}

// All returns every post.
func (p *Posts) All() []Post {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.list)
}

// Latest returns the three newest posts.
func (p *Posts) Latest() []Post {
	all := p.All()
	return all[:min(len(all), 3)]
}

// Find returns a post, or nil.
func (p *Posts) Find(id int) *Post {
	for _, post := range p.All() {
		if post.ID == id {
			return &post
		}
	}
	return nil
}
