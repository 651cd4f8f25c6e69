from sources.models.packages import Hold, MetadataSchema, Package, PackageFile, RetentionClass
from sources.models.sources import QueuedUpload, Source, SourceType, StorageStatus, UploadSession

__all__ = [
    "Hold",
    "MetadataSchema",
    "Package",
    "PackageFile",
    "QueuedUpload",
    "RetentionClass",
    "Source",
    "SourceType",
    "StorageStatus",
    "UploadSession",
]
