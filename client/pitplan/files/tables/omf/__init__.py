"""The block models in Open Mining Format files. Their other elements are passed over.

No kept library reads both versions, or limits what it unpacks, and each version is only JSON around plain arrays.
"""
